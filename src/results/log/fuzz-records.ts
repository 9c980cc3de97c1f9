// The records of a fuzz run. run.proto says what each field means.

export const FINDING_KINDS = ['crash', 'hang', 'slowdown', 'bystander', 'alarm', 'leak', 'cpu'] as const;
export type FindingKind = (typeof FINDING_KINDS)[number];

/** `unconfirmed`: there was no way to restart the target and try. `short-history`: what led up to it was not all kept. */
export const FINDING_STATUSES = ['confirmed', 'flaky', 'unconfirmed', 'short-history'] as const;
export type FindingStatus = (typeof FINDING_STATUSES)[number];

export const COVERAGE_TABLES = ['groups', 'mutators', 'fields', 'states', 'replies'] as const;
export type CoverageTable = (typeof COVERAGE_TABLES)[number];

export const FUZZ_COUNTERS = [
  'fuzzingMs',
  'cases',
  'mutatedReplies',
  'messages',
  'withheld',
  'restarts',
  'calls',
  'corpus',
] as const;
export type FuzzCounters = Record<(typeof FUZZ_COUNTERS)[number], number>;

export interface CoverageCount {
  table: CoverageTable;
  name: string;
  sent: number;
  accepted: number;
  rejected: number;
}

export interface FuzzWarning {
  kind: string;
  count: number;
  example: string;
}

export interface FuzzInterval extends FuzzCounters {
  systematicCases: number;
  edges: number;
  coverage: CoverageCount[];
  warnings: FuzzWarning[];
}

export interface FindingRecord {
  name: string;
  signature: string;
  kind: FindingKind;
  status: FindingStatus;
  description: string;
  caseName: string;
  caseNumber: number;
  atMs: number;
  steps: number;
  bytes: number;
  replay: string;
  excerpt: string;
  known: boolean;
}

export function zeroFuzzCounters(): FuzzCounters {
  return { fuzzingMs: 0, cases: 0, mutatedReplies: 0, messages: 0, withheld: 0, restarts: 0, calls: 0, corpus: 0 };
}
