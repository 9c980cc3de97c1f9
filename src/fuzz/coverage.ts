import { errorMeaning } from '../h248/error-codes.js';
import type { WarningKind } from '../profile/schema/fuzz.js';
import {
  zeroFuzzCounters,
  type CoverageCount,
  type CoverageTable,
  type FuzzInterval,
} from '../results/log/fuzz-records.js';
import { tally, type Occurrences } from '../results/log/records.js';

export interface CoverageLabel {
  /** A step without a group is part of a case, and is not counted by itself. */
  readonly group?: string;
  readonly mutator: string;
  readonly field: string;
}

/** Error codes and the fields of a user's seeds are unbounded, so further rows are counted as `others`. */
const MAX_ROWS = 20_000;
const MAX_EXAMPLE_LENGTH = 400;

/** Counts the cases, replies and warnings since the last `take`. */
export class Coverage {
  counters = zeroFuzzCounters();
  edges = 0;
  /** The messages that have reached new edges, and are not yet saved. */
  readonly corpus: Uint8Array[] = [];
  readonly registered = new Set<number>();
  private readonly tables: Record<CoverageTable, Map<string | number, CoverageCount>> = {
    groups: new Map(),
    mutators: new Map(),
    fields: new Map(),
    states: new Map(),
    replies: new Map(),
  };
  private readonly warnings = new Map<WarningKind, Occurrences>();

  constructor(private readonly systematicCases: number) {}

  sent({ group, mutator, field }: CoverageLabel, state: string): CoverageCount[] {
    const rows = [
      this.row('groups', group!),
      this.row('mutators', mutator),
      this.row('fields', field),
      this.row('states', state),
    ];
    for (const row of rows) row.sent++;
    return rows;
  }

  answered(rows: CoverageCount[], code: number | undefined): void {
    const reply = this.row('replies', code ?? 'no error');
    reply.sent++;
    if (code === undefined) reply.accepted++;
    else reply.rejected++;
    for (const row of rows) {
      if (code === undefined) row.accepted++;
      else row.rejected++;
    }
  }

  warn(kind: WarningKind, example: () => string): void {
    tally(this.warnings, kind, 1, this.warnings.has(kind) ? '' : example().slice(0, MAX_EXAMPLE_LENGTH));
  }

  /** The tables are large, so they can wait for a later record. */
  take(withTables: boolean): FuzzInterval {
    const { counters, systematicCases } = this;
    const warnings = [...this.warnings].map(([kind, seen]) => ({ kind, ...seen }));
    const coverage: CoverageCount[] = [];
    for (const table of withTables ? Object.values(this.tables) : []) {
      for (const row of table.values()) {
        if (row.sent + row.accepted + row.rejected > 0) coverage.push({ ...row });
        row.sent = row.accepted = row.rejected = 0;
      }
    }
    this.counters = zeroFuzzCounters();
    this.warnings.clear();
    return { ...counters, systematicCases, edges: this.edges, coverage, warnings };
  }

  private row(table: CoverageTable, key: string | number): CoverageCount {
    const rows = this.tables[table];
    let row = rows.get(key);
    if (row) return row;
    if (rows.size >= MAX_ROWS && key !== 'others') return this.row(table, 'others');
    const name = typeof key === 'number' ? `${key} ${errorMeaning(key)}` : key;
    rows.set(key, (row = { table, name, sent: 0, accepted: 0, rejected: 0 }));
    return row;
  }
}
