// The messages of run.proto, which says what each field means.
import type { ContextCensus } from '../../dialogue/dialogue-judge.js';
import { TRUNK_COUNTERS } from '../../isup/trunk-call.js';
import type { FindingRecord, FuzzInterval } from './fuzz-records.js';

export const RUN_FORMAT_VERSION = 2;
export const LOG_FILE = 'run.pb';
export const SUMMARY_FILE = 'summary.json';
/** A run with --pcap writes this file beside run.pb. */
export const CAPTURE_FILE = 'capture.pcapng';

export interface Header {
  formatVersion: number;
  toolVersion: string;
  startedAt: number;
  planJson: string;
  command: string[];
}

export interface Buckets {
  valueSteps: number[];
  counts: number[];
}

/** The counters of a Series in run.proto. Decoding, sums and `transactions` in summary.json all follow this table. */
export const COUNTERS = [
  'unsent',
  'sent',
  'answered',
  'rejected',
  'timedOut',
  'retransmitted',
  'redirected',
  'unusable',
  'skipped',
  'expectedErrors',
  'expectedTimeouts',
  'offered',
  'achieved',
] as const;
export type Counter = (typeof COUNTERS)[number];
export type Counters = Record<Counter, number>;

export type Timing = 'latency' | 'serviceTime' | 'sendLag';

export interface Occurrences {
  count: number;
  example: string;
}

export interface ErrorCount extends Occurrences {
  code: number;
  unexpected: number;
}

export interface Series extends Counters, Record<Timing, Buckets> {
  procedure: string;
  stage: number;
  errors: ErrorCount[];
  rejectedLatency?: Buckets;
}

export interface Provoked {
  procedure: string;
  received: number;
  answerTime: Buckets;
  errors: ErrorCount[];
}

export interface GatewayCounts {
  started: number;
  registered: number;
  everRegistered: number;
  lastJoinedMs: number;
  inService?: number;
}

export interface Pauses {
  count: number;
  totalMs: number;
  longestMs: number;
  errors: number;
  timeouts: number;
}

export const CALL_COUNTERS = ['attempts', 'completed', 'failed', 'expectedFailures', 'offered', 'heldMs'] as const;
export type CallCounters = Record<(typeof CALL_COUNTERS)[number], number>;

export interface Calls extends CallCounters {
  setup: Buckets;
}

export const TRUNK_CALL_COUNTERS = ['attempts', ...TRUNK_COUNTERS, 'ended', 'offered', 'heldMs'] as const;

export interface TrunkCalls
  extends
    Record<(typeof TRUNK_CALL_COUNTERS)[number], number>,
    Record<'causes' | 'sent' | 'received', { code: number; count: number }[]> {
  postDial: Buckets;
}

export const CONGESTION_COUNTERS = [
  'reported',
  'percents',
  'before',
  'during',
  'othersBefore',
  'othersDuring',
  'beforeMs',
  'duringMs',
] as const;
export type CongestionCounters = Record<(typeof CONGESTION_COUNTERS)[number], number>;

export interface GatewayFailures {
  mid: string;
  sent: number;
  rejected: number;
  unusable: number;
  timedOut: number;
  inARow: number;
  timed: number;
  meanMs: number;
  typicalMs: number;
  maxMs: number;
}

export interface Stretch {
  fromMs: number;
  toMs: number;
  sent: number;
  failed: number;
}

export interface FailureSpread {
  gateways: GatewayFailures[];
  worst?: Stretch | null;
  final?: Stretch | null;
  slowest: GatewayFailures[];
  typicalMs?: number;
}

export type FailureKind = 'rejected' | 'unusable' | 'timedOut' | 'refused' | 'undecodable' | 'slow';
/** The group of a failure ends with this if it came in the window of an incident. */
export const IN_RECOVERY_GROUP = ' in recovery';
/** A run keeps this many of its slowest exchanges. */
export const SLOWEST_KEPT = 5;

export interface WireMessage {
  atMs: number;
  isSent: boolean;
  part: 'request' | 'reply' | '';
  bytes: Uint8Array;
}

export interface FailureRecord {
  atMs: number;
  mid: string;
  transactionId?: number;
  procedure: string;
  kind: FailureKind;
  reason: string;
  errorCode?: number;
  latencyMs?: number;
  group: string;
  messages: WireMessage[];
}

export interface Recovery {
  startMs: number;
  windowMs: number;
  firstAnswerMs?: number;
  allBackMs?: number;
  allAuditedMs?: number;
  missing: number;
  lost: number;
  sawOutage: boolean;
}

export interface TargetSample {
  atMs: number;
  rssBytes?: number;
  cpuMs?: number;
  descriptors?: number;
  isRestarted?: boolean;
}

export interface TargetEvent {
  atMs: number;
  /** `exit`: a target that we started has ended by itself. `incidentExit`: it has ended in the window of an incident. */
  kind: 'alarm' | 'exit' | 'incidentExit' | 'commandFailed' | 'callCommandFailed' | 'watcherFailed';
  group: string;
  count: number;
  text: string;
}

export interface Mutated {
  sent: number;
  latencyDuring: Buckets;
  latencyBetween: Buckets;
  timedOutDuring: number;
  timedOutBetween: number;
}

export interface Interval {
  worker: number;
  endMs: number;
  busyMs: number;
  series: Series[];
  notices: (Occurrences & { kind: string })[];
  gateways: GatewayCounts;
  sendFailures: number;
  receiveDrops?: number;
  provoked: Provoked[];
  reactions: { name: string; time: Buckets }[];
  mscCounts: Record<string, number>;
  answersOutsideStages: number;
  contexts?: ContextCensus | null;
  pauses?: Pauses | null;
  calls?: Calls | null;
  trunkCalls?: TrunkCalls | null;
  failureSpread?: FailureSpread | null;
  mutated?: Mutated | null;
  failures?: FailureRecord[];
  recoveries?: Recovery[];
  congestion?: CongestionCounters | null;
}

export interface Capture {
  messages: number;
  bytes: number;
  stoppedBy: string;
}

export interface End {
  interruption: string;
  stoppedMs?: number;
  mscCounts?: Record<string, number>;
  stopReason?: string;
  capture?: Capture | null;
}

export interface RunRecord {
  header?: Header;
  interval?: Interval;
  end?: End;
  trialJson?: string;
  targetSample?: TargetSample;
  targetEvent?: TargetEvent;
  fuzz?: FuzzInterval;
  finding?: FindingRecord;
  spareHeader?: Header;
}

export function zeros<Name extends string>(names: readonly Name[]): Record<Name, number> {
  return Object.fromEntries(names.map((name) => [name, 0])) as Record<Name, number>;
}

export function zeroCounters(): Counters {
  return zeros(COUNTERS);
}

export function noPauses(): Pauses {
  return zeros(['count', 'totalMs', 'longestMs', 'errors', 'timeouts']);
}

/** Counts by key, and keeps the first example of each. */
export function tally<Key>(table: Map<Key, Occurrences>, key: Key, count: number, example: string): void {
  const entry = table.get(key);
  if (entry) entry.count += count;
  else table.set(key, { count, example });
}
