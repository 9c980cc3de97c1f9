import { entryOf } from '../../support/maps.js';
import { counted } from '../../support/format.js';
import {
  COVERAGE_TABLES,
  FUZZ_COUNTERS,
  zeroFuzzCounters,
  type CoverageCount,
  type CoverageTable,
  type FindingRecord,
  type FuzzInterval,
  type FuzzWarning,
} from '../log/fuzz-records.js';
import { tally, type Occurrences } from '../log/records.js';
import { unfinished, type Judgement } from '../verdict/verdict.js';

export interface CoverageRow extends Omit<CoverageCount, 'table'> {
  unanswered: number;
}

export interface FindingFigures extends Omit<FindingRecord, 'signature'> {
  /** The path is relative to the directory of the run. */
  directory: string;
  /** The cases that failed in the same way later. */
  duplicates: string[];
}

/** `fuzz` in summary.json. docs/fuzzing.md describes each field. */
export interface FuzzFigures {
  cases: number;
  systematicCases: number;
  mutatedReplies: number;
  messages: number;
  withheld: number;
  restarts: number;
  calls: number;
  corpus: number;
  edges: number | null;
  fuzzingSeconds: number;
  casesPerSecond: number | null;
  findings: FindingFigures[];
  warnings: (FuzzWarning & { fails: boolean })[];
  coverage: Record<CoverageTable, CoverageRow[]>;
}

/** Adds up the fuzz records of a run, or of all its shards. */
export class FuzzTotals {
  readonly counters = zeroFuzzCounters();
  private systematicCases = 0;
  private edges = 0;
  private readonly findings = new Map<string, FindingFigures>();
  private readonly warnings = new Map<string, Occurrences>();
  private readonly coverage = new Map<string, CoverageCount>();

  get findingCount(): number {
    return this.findings.size;
  }

  addInterval(interval: FuzzInterval): void {
    for (const counter of FUZZ_COUNTERS) this.counters[counter] += interval[counter];
    this.systematicCases = Math.max(this.systematicCases, interval.systematicCases);
    this.edges = Math.max(this.edges, interval.edges);
    for (const { kind, count, example } of interval.warnings) tally(this.warnings, kind, count, example);
    for (const { table, name, sent, accepted, rejected } of interval.coverage) {
      const row = entryOf(this.coverage, `${table} ${name}`, () => ({
        table,
        name,
        sent: 0,
        accepted: 0,
        rejected: 0,
      }));
      row.sent += sent;
      row.accepted += accepted;
      row.rejected += rejected;
    }
  }

  addFinding({ signature, ...finding }: FindingRecord): void {
    const first = this.findings.get(signature);
    if (first) first.duplicates.push(finding.caseName);
    else this.findings.set(signature, { ...finding, directory: `findings/${finding.name}`, duplicates: [] });
  }

  /** Shards run side by side, so their cases add up and their times do not. */
  figures(failOn: readonly string[], shards = 1): FuzzFigures {
    const { fuzzingMs: allMs, ...counts } = this.counters;
    const fuzzingMs = allMs / shards;
    const rows = [...this.coverage.values()].sort((a, b) => (a.name < b.name ? -1 : 1));
    const tableOf = (wanted: CoverageTable): CoverageRow[] =>
      rows.flatMap(({ table, ...row }) =>
        table === wanted ? { ...row, unanswered: row.sent - row.accepted - row.rejected } : [],
      );
    return {
      ...counts,
      systematicCases: this.systematicCases,
      edges: this.edges || null,
      fuzzingSeconds: Math.round(fuzzingMs) / 1000,
      casesPerSecond: fuzzingMs > 0 ? Math.round((1000 * counts.cases) / fuzzingMs) : null,
      findings: [...this.findings.values()],
      warnings: [...this.warnings].map(([kind, seen]) => ({ kind, ...seen, fails: failOn.includes(kind) })),
      coverage: Object.fromEntries(COVERAGE_TABLES.map((table) => [table, tableOf(table)])) as FuzzFigures['coverage'],
    };
  }
}

/** A finding fails the run even if it was then interrupted. */
export function judgeFuzz({ cases, findings, warnings }: FuzzFigures, interruption: string): Judgement {
  const failures = [
    ...findings.filter(({ known }) => !known).map(({ name, description }) => `Finding ${name}: ${description}.`),
    ...warnings
      .filter(({ fails }) => fails)
      .map(({ kind, count }) => `fuzz.failOn names ${kind}, which was seen ${counted(count, 'time')}.`),
  ];
  const doubts = interruption ? [unfinished(interruption)] : [];
  if (failures.length > 0) return { verdict: 'fail', reasons: [...failures, ...doubts] };
  if (cases === 0) doubts.push('No case was sent.');
  return { verdict: doubts.length > 0 ? 'inconclusive' : 'pass', reasons: doubts };
}
