import type { IndAudProperty } from './audit.js';
import type { CommandReply, CommandRequest } from './commands.js';
import type { Mid } from './mid.js';
import type { TerminationId } from './termination-id.js';
import type { ErrorDescriptor, Parameter } from './values.js';

export const NULL_CONTEXT = 0;
export const CHOOSE_CONTEXT = 0xfffffffe;
export const ALL_CONTEXTS = 0xffffffff;

/** Whether the id names one context, and not Null, CHOOSE or ALL. */
export function isSpecificContext(contextId: number): boolean {
  return contextId !== NULL_CONTEXT && contextId < CHOOSE_CONTEXT;
}

export const TOPOLOGY_DIRECTIONS = ['bothway', 'isolate', 'oneway'] as const;
export const TOPOLOGY_EXTENSIONS = ['onewayExternal', 'onewayBoth'] as const;
export type TopologyDirection = (typeof TOPOLOGY_DIRECTIONS)[number];
export type TopologyExtension = (typeof TOPOLOGY_EXTENSIONS)[number];

export interface Topology {
  from: TerminationId;
  to: TerminationId;
  /** Text may give `extension` alone, which implies `oneway`. */
  direction?: TopologyDirection;
  streamId?: number;
  extension?: TopologyExtension;
}

export interface ContextProperties {
  priority?: number;
  emergency?: boolean;
  topology?: Topology[];
  ieps?: boolean;
  properties?: Parameter[];
  contextList?: number[];
}

export interface ContextAudit {
  topology?: true;
  emergency?: true;
  priority?: true;
  ieps?: true;
  properties?: IndAudProperty[];
  selectPriority?: number;
  selectEmergency?: boolean;
  selectIeps?: boolean;
  selectLogic?: { kind: 'and' | 'or' };
}

export interface ActionRequest {
  contextId: number;
  context?: ContextProperties;
  contextAudit?: ContextAudit;
  commands: CommandRequest[];
}

export interface ActionReply {
  contextId: number;
  error?: ErrorDescriptor;
  context?: ContextProperties;
  commands: CommandReply[];
}

export interface TransactionRequest {
  kind: 'request';
  id: number;
  actions: ActionRequest[];
}

/** `error` or `actions`, not both. */
export interface TransactionResult {
  error?: ErrorDescriptor;
  actions?: ActionReply[];
}

export interface TransactionReply extends TransactionResult {
  kind: 'reply';
  id: number;
  immAckRequired?: true;
  segmentNumber?: number;
  segmentationComplete?: true;
}

export interface AckRange {
  first: number;
  last?: number;
}

export interface SegmentReply {
  kind: 'segmentReply';
  id: number;
  segmentNumber: number;
  segmentationComplete?: true;
}

export type Transaction =
  | TransactionRequest
  | TransactionReply
  | { kind: 'pending'; id: number }
  | { kind: 'ack'; ranges: AckRange[] }
  | SegmentReply;

/** All three are octets in hex. */
export interface AuthenticationHeader {
  securityParmIndex: string;
  sequenceNumber: string;
  data: string;
}

export interface MessageHeader {
  version: number;
  mid: Mid;
}

/** `error` or `transactions`, not both. */
export interface Message extends MessageHeader {
  authentication?: AuthenticationHeader;
  error?: ErrorDescriptor;
  transactions?: Transaction[];
}
