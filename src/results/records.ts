// The messages of run.proto, which says what each field means.

export const RUN_FORMAT_VERSION = 1;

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
] as const;
export type Counters = Record<(typeof COUNTERS)[number], number>;

export const TIMINGS = ['latency', 'serviceTime', 'sendLag'] as const;
export type Timing = (typeof TIMINGS)[number];

export interface Occurrences {
  count: number;
  example: string;
}

export interface Series extends Counters, Record<Timing, Buckets> {
  procedure: string;
  stage: number;
  errors: (Occurrences & { code: number })[];
}

export interface GatewayCounts {
  started: number;
  registered: number;
  everRegistered: number;
  lastJoinedMs: number;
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
}

export interface End {
  interruption: string;
  stoppedMs?: number;
}

export interface RunRecord {
  header?: Header;
  interval?: Interval;
  end?: End;
}

export function zeroCounters(): Counters {
  return { unsent: 0, sent: 0, answered: 0, rejected: 0, timedOut: 0, retransmitted: 0, redirected: 0, unusable: 0 };
}

/** Counts by key, and keeps the first example of each. */
export function tally<Key>(table: Map<Key, Occurrences>, key: Key, count: number, example: string): void {
  const entry = table.get(key);
  if (entry) entry.count += count;
  else table.set(key, { count, example });
}
