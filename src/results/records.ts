// The messages of run.proto, which says what each field means.
import type { FindingRecord, FuzzInterval } from './fuzz-records.js';

export const RUN_FORMAT_VERSION = 1;
export const LOG_FILE = 'run.pb';
export const SUMMARY_FILE = 'summary.json';
/** Beside run.pb, in a run with --pcap. */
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
export type Counters = Record<(typeof COUNTERS)[number], number>;

export type Timing = 'latency' | 'serviceTime' | 'sendLag';

export interface Occurrences {
  count: number;
  example: string;
}

export interface ErrorCount extends Occurrences {
  code: number;
}

export interface Series extends Counters, Record<Timing, Buckets> {
  procedure: string;
  stage: number;
  errors: ErrorCount[];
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

export interface Contexts {
  open: number;
  old: number;
  olderThanMs: number;
  oldestMs: number;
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
  contexts?: Contexts | null;
  mutated?: Mutated | null;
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
  fuzz?: FuzzInterval;
  finding?: FindingRecord;
}

export function zeroCounters(): Counters {
  return Object.fromEntries(COUNTERS.map((counter) => [counter, 0])) as Counters;
}

/** Counts by key, and keeps the first example of each. */
export function tally<Key>(table: Map<Key, Occurrences>, key: Key, count: number, example: string): void {
  const entry = table.get(key);
  if (entry) entry.count += count;
  else table.set(key, { count, example });
}
