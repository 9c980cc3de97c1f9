import type { Parameter, TimeStamp } from './values.js';

// Every enumeration in the model lists its names in the order of their BER numbers.
export const SIGNAL_TYPES = ['brief', 'onOff', 'timeOut'] as const;
/** "Both" is 2 in the ASN.1 module that Wireshark carries and 3 in Erlang/OTP's. Each is kept as it came. */
export const SIGNAL_DIRECTIONS = ['internal', 'external', 'both', 'bothAs3'] as const;
export const COMPLETION_REASONS = [
  'onTimeOut',
  'onInterruptByEvent',
  'onInterruptByNewSignalDescr',
  'otherReason',
  'onIteration',
] as const;

export type SignalType = (typeof SIGNAL_TYPES)[number];
export type SignalDirection = (typeof SIGNAL_DIRECTIONS)[number];
export type CompletionReason = (typeof COMPLETION_REASONS)[number];

/** The request id that is written `*` in text. */
export const ALL_REQUESTS = 0xffffffff;

export interface Signal {
  name: string;
  streamId?: number;
  type?: SignalType;
  duration?: number;
  notifyCompletion?: CompletionReason[];
  keepActive?: boolean;
  parameters: Parameter[];
  direction?: SignalDirection;
  requestId?: number;
  intersignalDelay?: number;
}

export type SignalRequest = ({ kind: 'signal' } & Signal) | { kind: 'signalList'; id: number; signals: Signal[] };

export interface DigitMapValue {
  startTimer?: number;
  shortTimer?: number;
  longTimer?: number;
  body: string;
  durationTimer?: number;
}

export interface DigitMap {
  name?: string;
  value?: DigitMapValue;
}

export interface Events {
  requestId?: number;
  events: RequestedEvent[];
}

export interface RequestedEvent {
  name: string;
  streamId?: number;
  actions?: RequestedActions;
  parameters: Parameter[];
}

/** What replaces the active descriptors when an event is detected. */
export interface Embedded {
  events?: Events;
  signals?: SignalRequest[];
}

export type NotifyBehaviour = { kind: 'immediate' | 'never' } | ({ kind: 'regulated' } & Embedded);

export interface RequestedActions extends Embedded {
  keepActive?: boolean;
  /** A name or a value, not both. */
  digitMap?: DigitMap;
  notifyBehaviour?: NotifyBehaviour;
  resetEvents?: true;
}

export interface EventSpec {
  name: string;
  streamId?: number;
  parameters: Parameter[];
}

export interface ObservedEvent extends EventSpec {
  timeStamp?: TimeStamp;
}

export interface ObservedEvents {
  requestId: number;
  events: ObservedEvent[];
}
