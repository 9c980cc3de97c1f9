// What `mcstorm msc` prints.
import { formatCount } from '../support/format.js';
import { printable } from '../support/printable.js';
import { inWords } from './final-report.js';
import { table } from './table.js';

export function mscEventLine({ at, ...event }: { at: number; kind: string }, startedAt: number): string {
  return printable(JSON.stringify({ seconds: Math.round(at - startedAt) / 1000, ...event }));
}

export function mscReport(counts: Record<string, number>): string {
  return table(
    ['event', 'count'],
    Object.entries(counts).map(([name, count]) => [inWords(name), formatCount(count)]),
  );
}
