// The terminal's lines on overload and congestion.
import { describeCongestion, describeOverload, describeRecovery } from '../../results/overload/overload-rules.js';
import type { OverloadLevel } from '../../results/overload/overload.js';
import type { Summary } from '../../results/summary.js';
import { formatNumber } from '../../support/format.js';
import { NO_DATA } from '../wording.js';
import { table } from './table.js';

const BAR_WIDTH = 24;

export function overloadTable({ overload }: Summary): string {
  if (!overload?.curve.length) return '';
  const top = Math.max(1, ...overload.curve.map(({ goodputPerSecond }) => goodputPerSecond));
  const row = ({ offeredPerSecond, goodputPerSecond, errorsPerSecond, p99Ms }: OverloadLevel): string[] => [
    ...[offeredPerSecond, goodputPerSecond, errorsPerSecond].map(formatNumber),
    p99Ms === null ? NO_DATA : formatNumber(p99Ms),
    '#'.repeat(Math.ceil((BAR_WIDTH * goodputPerSecond) / top)).padEnd(BAR_WIDTH),
  ];
  return table(
    ['offered/s', 'goodput/s', 'errors/s', 'p99 ms', 'goodput'.padEnd(BAR_WIDTH)],
    overload.curve.map(row),
    0,
  );
}

/** Leaves out what the verdict's reasons say. */
export function overloadLines({ overload, congestion, reasons }: Summary): string[] {
  const findings = {
    Overload: overload && describeOverload(overload),
    Recovery: overload && describeRecovery(overload),
    Congestion: congestion && describeCongestion(congestion),
  };
  return Object.entries(findings).flatMap(([name, text]) =>
    text && !reasons.some((reason) => reason.startsWith(text)) ? name.padEnd(12) + text : [],
  );
}
