// What `mcstorm msc` prints.
import type { LinkNotice } from '../../net/links/link-end.js';
import { clock } from '../../support/clock.js';
import { formatCount } from '../../support/format.js';
import { printable } from '../../support/printable.js';
import { inWords } from '../wording.js';
import { table } from './table.js';

export function mscEventLine({ at, ...event }: { at: number; kind: string }, startedAt: number): string {
  return printable(JSON.stringify({ seconds: Math.round(at - startedAt) / 1000, ...event }));
}

/** Warnings are limited, because a peer can cause any number. */
const MAX_WARNINGS = 10;

/** Shows changes of links as events if those are wanted, and warns of the first few troubles. */
export function linkLog(
  show: ((event: { at: number; kind: string; detail: string }) => void) | undefined,
  warn: (text: string) => void,
): (kind: LinkNotice, detail: string) => void {
  const warned = new Set<string>();
  return (kind, detail) => {
    if (kind === 'linkUp' || kind === 'linkLost' || kind === 'linkRefused') show?.({ at: clock(), kind, detail });
    if (
      !['linkRefused', 'linkFault', 'limitReached'].includes(kind) ||
      warned.size === MAX_WARNINGS ||
      warned.has(detail)
    )
      return;
    warned.add(detail);
    warn(detail);
  };
}

export function mscReport(counts: Record<string, number>): string {
  return table(
    ['event', 'count'],
    Object.entries(counts).map(([name, count]) => [inWords(name), formatCount(count)]),
  );
}
