import type { Audit, PackageItem } from './audit.js';
import type { DigitMap, Events, EventSpec, ObservedEvents, SignalRequest } from './events.js';
import type { Media, Modem, Mux, Statistic } from './media.js';
import type { Mid, ServiceChangeAddress } from './mid.js';
import type { TerminationId } from './termination-id.js';
import type { ErrorDescriptor, Extension, NonStandardData, Parameter, TimeStamp, Value } from './values.js';

/** What Add, Modify and Move may carry. In a reply, `audit` lists the descriptors that are empty. */
export type Descriptor =
  | ({ kind: 'media' } & Media)
  | ({ kind: 'modem' } & Modem)
  | ({ kind: 'mux' } & Mux)
  | ({ kind: 'events' } & Events)
  | { kind: 'eventBuffer'; events: EventSpec[] }
  | { kind: 'signals'; signals: SignalRequest[] }
  | ({ kind: 'digitMap' } & DigitMap)
  | ({ kind: 'audit' } & Audit)
  | { kind: 'statistics'; statistics: Statistic[] };

export type ReplyDescriptor =
  | Descriptor
  | ({ kind: 'error' } & ErrorDescriptor)
  | ({ kind: 'observedEvents' } & ObservedEvents)
  | { kind: 'packages'; packages: PackageItem[] };

export const SERVICE_CHANGE_METHODS = ['failover', 'forced', 'graceful', 'restart', 'disconnected', 'handOff'] as const;
export type ServiceChangeMethod = (typeof SERVICE_CHANGE_METHODS)[number];

export interface ServiceChangeResult {
  mgcIdToTry?: Mid;
  address?: ServiceChangeAddress;
  version?: number;
  /** `name/version` */
  profile?: string;
  timeStamp?: TimeStamp;
}

export interface ServiceChangeParms extends ServiceChangeResult {
  method: ServiceChangeMethod | Extension;
  /** One string: the reason code, then optionally a space and a description. */
  reason: Value[];
  delay?: number;
  nonStandardData?: NonStandardData;
  info?: Audit;
  incomplete?: true;
  /** Text only. */
  extensions?: Parameter[];
}

export type Command =
  | { kind: 'add' | 'move' | 'modify'; terminations: TerminationId[]; descriptors: Descriptor[] }
  | { kind: 'subtract'; terminations: TerminationId[]; audit?: Audit }
  /** A version 3 audit of several terminations has them all in `terminations`, and the first in `termination`. */
  | { kind: 'auditCapability' | 'auditValue'; termination: TerminationId; audit: Audit; terminations?: TerminationId[] }
  | { kind: 'notify'; terminations: TerminationId[]; observedEvents: ObservedEvents; error?: ErrorDescriptor }
  | { kind: 'serviceChange'; terminations: TerminationId[]; services: ServiceChangeParms };

export type CommandKind = Command['kind'];

export type CommandRequest = Command & { optional?: true; wildcardReturn?: true };

/** One of: `contextTerminations`, `error`, or `descriptors` with either `termination` or `terminations`. */
export interface AuditReply {
  kind: 'auditCapability' | 'auditValue';
  contextTerminations?: TerminationId[];
  error?: ErrorDescriptor;
  termination?: TerminationId;
  terminations?: TerminationId[];
  descriptors?: ReplyDescriptor[];
}

export type CommandReply =
  | { kind: 'add' | 'move' | 'modify' | 'subtract'; terminations: TerminationId[]; descriptors?: ReplyDescriptor[] }
  | AuditReply
  | { kind: 'notify'; terminations: TerminationId[]; error?: ErrorDescriptor }
  /** `error` or `services`, not both. */
  | { kind: 'serviceChange'; terminations: TerminationId[]; error?: ErrorDescriptor; services?: ServiceChangeResult };
