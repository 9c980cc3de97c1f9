// What the terminal shows during and after a capacity search.
import { describeLoad, sizeOf, type Capacity } from '../../results/search/capacity.js';
import { latestByLoad, type Trial } from '../../results/search/search.js';
import type { Summary } from '../../results/summary.js';
import { formatNumber, formatShare } from '../../support/format.js';
import { printable } from '../../support/printable.js';
import { NO_DATA, trialsToShow, verdictLines, warningLines } from '../wording.js';
import { exampleLines, targetLines } from './failure-report.js';
import { table } from './table.js';

const BAR_WIDTH = 16;

export function trialLine({ phase, rate, gateways, seconds, verdict, reasons, latencyMs }: Trial): string {
  const outcome = verdict === 'pass' && latencyMs ? `p99 ${formatNumber(latencyMs.p99)} ms` : reasons[0];
  const load = `${formatNumber(gateways ?? rate).padStart(9)}${gateways === undefined ? '/s' : ' gateways'}`;
  const offer = `${load} for ${formatNumber(seconds).padStart(2)} s`;
  return printable(`${phase.padEnd(7)} ${offer}  ${verdict}: ${outcome}`);
}

/** The last trial of each load. Its bar is p99 on a logarithmic scale, a quarter for each power of ten from 0.1 ms. */
function curve({ of, trials }: Capacity): string {
  const row = ({
    rate,
    gateways,
    answeredPerSecond,
    latencyMs,
    timeoutShare,
    errorShare,
    verdict,
  }: Trial): string[] => [
    formatNumber(gateways ?? rate),
    answeredPerSecond === null ? NO_DATA : formatNumber(answeredPerSecond),
    ...(latencyMs ? [latencyMs.p50, latencyMs.p99].map(formatNumber) : [NO_DATA, NO_DATA]),
    formatShare(timeoutShare + errorShare),
    verdict === 'inconclusive' ? 'unsure' : verdict,
    '#'.repeat(latencyMs ? Math.min(BAR_WIDTH, Math.max(1, 4 * Math.log10(10 * latencyMs.p99))) : 0).padEnd(BAR_WIDTH),
  ];
  return table(
    [
      of === 'gateways' ? 'gateways' : 'offered/s',
      'answered/s',
      'p50 ms',
      'p99 ms',
      'failed',
      'trial',
      'p99, log scale'.padEnd(BAR_WIDTH),
    ],
    trialsToShow(latestByLoad(trials)).map(row),
  );
}

function headline(capacity: Capacity): string {
  const { of, outcome, upperBound } = capacity;
  const size = sizeOf(capacity);
  if (size === null) return outcome === 'none' ? 'none' : 'not found';
  const figure = describeLoad(of, size);
  const bounds = upperBound === null ? '' : ` (between ${formatNumber(size)} and ${formatNumber(upperBound)})`;
  return outcome === 'atLeast'
    ? `at least ${figure}${bounds}`
    : `${outcome === 'found' ? '' : 'so far '}${figure}${bounds}`;
}

export function capacityReport(summary: Summary, capacity: Capacity): string {
  return [
    ...(capacity.trials.length > 0 ? [curve(capacity)] : []),
    [
      `Capacity    ${headline(capacity)}`,
      ...(capacity.limit ? [`Gave out    ${capacity.limit.detail}`] : []),
      ...targetLines(summary),
      ...exampleLines(summary),
    ]
      .map(printable)
      .join('\n'),
    [...warningLines(summary), ...verdictLines(summary)].map(printable).join('\n'),
  ].join('\n\n');
}
