// What the terminal shows during and after a capacity search.
import type { Capacity } from '../../results/search/capacity.js';
import { latestByRate, type Trial } from '../../results/search/search.js';
import type { Summary } from '../../results/summary.js';
import { formatNumber, formatShare } from '../../support/format.js';
import { printable } from '../../support/printable.js';
import { NO_DATA, verdictLines, warningLines } from '../wording.js';
import { exampleLines, targetLines } from './failure-report.js';
import { table } from './table.js';

const BAR_WIDTH = 16;

export function trialLine({ phase, rate, seconds, verdict, reasons, latencyMs }: Trial): string {
  const outcome = verdict === 'pass' && latencyMs ? `p99 ${formatNumber(latencyMs.p99)} ms` : reasons[0];
  const offer = `${formatNumber(rate).padStart(9)}/s for ${formatNumber(seconds).padStart(2)} s`;
  return printable(`${phase.padEnd(7)} ${offer}  ${verdict}: ${outcome}`);
}

/** The last trial of each rate. Its bar is p99 on a logarithmic scale, a quarter for each power of ten from 0.1 ms. */
function curve(trials: Trial[]): string {
  const row = ({ rate, answeredPerSecond, latencyMs, timeoutShare, errorShare, verdict }: Trial): string[] => [
    formatNumber(rate),
    answeredPerSecond === null ? NO_DATA : formatNumber(answeredPerSecond),
    ...(latencyMs ? [latencyMs.p50, latencyMs.p99].map(formatNumber) : [NO_DATA, NO_DATA]),
    formatShare(timeoutShare + errorShare),
    verdict === 'inconclusive' ? 'unsure' : verdict,
    '#'.repeat(latencyMs ? Math.min(BAR_WIDTH, Math.max(1, 4 * Math.log10(10 * latencyMs.p99))) : 0).padEnd(BAR_WIDTH),
  ];
  return table(
    ['offered/s', 'answered/s', 'p50 ms', 'p99 ms', 'failed', 'trial', 'p99, log scale'.padEnd(BAR_WIDTH)],
    latestByRate(trials).map(row),
  );
}

function headline({ outcome, rate, upperBound }: Capacity): string {
  if (rate === null) return outcome === 'none' ? 'none' : 'not found';
  const figure = `${formatNumber(rate)} transactions a second`;
  const bounds = upperBound === null ? '' : ` (between ${formatNumber(rate)} and ${formatNumber(upperBound)})`;
  return outcome === 'atLeast'
    ? `at least ${figure}${bounds}`
    : `${outcome === 'found' ? '' : 'so far '}${figure}${bounds}`;
}

export function capacityReport(summary: Summary, capacity: Capacity): string {
  return [
    ...(capacity.trials.length > 0 ? [curve(capacity.trials)] : []),
    [`Capacity    ${headline(capacity)}`, ...targetLines(summary), ...exampleLines(summary)].map(printable).join('\n'),
    [...warningLines(summary), ...verdictLines(summary)].map(printable).join('\n'),
  ].join('\n\n');
}
