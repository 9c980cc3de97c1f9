import type { MediaOf, TerminationServiceState, StreamMode } from './media.js';
import type { Parameter } from './values.js';

export const AUDIT_TOKENS = [
  'mux',
  'modem',
  'media',
  'events',
  'signals',
  'digitMap',
  'statistics',
  'observedEvents',
  'packages',
  'eventBuffer',
] as const;
export type AuditToken = (typeof AUDIT_TOKENS)[number];

/** An Audit descriptor: whole descriptors by token, and single items (from version 2). */
export interface Audit {
  tokens?: AuditToken[];
  items?: IndAudItem[];
}

export interface PackageItem {
  name: string;
  version: number;
}

export interface IndAudProperty {
  name: string;
  /** Audit only where the property has this value (version 3). */
  selector?: Parameter;
}

export interface IndAudLocalControl {
  mode?: true;
  reserveValue?: true;
  reserveGroup?: true;
  properties?: IndAudProperty[];
  selectMode?: StreamMode;
}

export interface IndAudPropertyGroup {
  groupId?: number;
  properties: IndAudProperty[];
}

export interface IndAudStreamParms {
  localControl?: IndAudLocalControl;
  local?: IndAudPropertyGroup;
  remote?: IndAudPropertyGroup;
  statistic?: string;
}

export interface IndAudTerminationState {
  properties: IndAudProperty[];
  eventBufferControl?: true;
  serviceState?: true;
  selectServiceState?: TerminationServiceState;
}

export interface IndAudSignal {
  name: string;
  streamId?: number;
  requestId?: number;
}

export type IndAudItem =
  | ({ kind: 'media' } & MediaOf<IndAudTerminationState, IndAudStreamParms>)
  | { kind: 'events'; requestId?: number; name: string; streamId?: number }
  /** `parameter` exists in text only. */
  | { kind: 'eventBuffer'; name: string; streamId?: number; parameter?: string }
  /** A signal or a list, not both. */
  | { kind: 'signals'; signal?: IndAudSignal; list?: { id: number; signal?: IndAudSignal } }
  | { kind: 'digitMap'; name?: string }
  | { kind: 'statistics'; name: string }
  | ({ kind: 'packages' } & PackageItem);
