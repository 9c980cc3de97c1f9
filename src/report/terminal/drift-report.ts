// The terminal's lines on thresholds and drift.
import type { Drift, Trend } from '../../results/verdict/drift.js';
import type { Outage } from '../../results/totals/outages.js';
import type { Summary } from '../../results/summary.js';
import type { TimelinePoint } from '../../results/totals/timeline.js';
import { counted, formatCount, formatNumber } from '../../support/format.js';
import { table } from './table.js';
import { formatClock, formatFigure, formatSeconds } from '../wording.js';

/** A shorter run has no trend worth a line. */
const MIN_DRIFT_SECONDS = 60;

export function thresholdTable({ thresholds }: Summary): string {
  const rows = thresholds.map((each) => [
    each.name,
    formatFigure(each.value, each.unit),
    each.passed ? 'met' : 'NOT MET',
  ]);
  return rows.length > 0 ? table(['threshold', 'measured', ''], rows) : '';
}

function trendText(name: string, { direction, firstMs, lastMs }: Trend): string {
  return `${name} ${direction} (${formatNumber(firstMs)} to ${formatNumber(lastMs)} ms)`;
}

function worstText({ startSeconds, seconds, latencyMs, errors, timeouts }: TimelinePoint): string {
  const tail = latencyMs ? `p99 ${formatNumber(latencyMs.p99)} ms` : 'no reply';
  return `${formatSeconds(seconds)} from ${formatClock(startSeconds)}: ${tail}, ${counted(errors, 'error')}, ${counted(timeouts, 'timeout')}`;
}

function outageText({ kind, startSeconds, seconds, gatewaysLost, recoverySeconds }: Outage): string {
  const what = kind === 'silence' ? 'no replies' : `${counted(gatewaysLost, 'gateway')} out`;
  const end = recoverySeconds === null ? 'never recovered' : `recovered within ${formatSeconds(recoverySeconds + 1)}`;
  return `${formatSeconds(seconds)} from ${formatClock(startSeconds)}: ${what}; ${end}`;
}

function outageLines({ outages: { count, totalSeconds, longest } }: Drift): string[] {
  const [worst] = [...longest].sort((a, b) => b.seconds - a.seconds);
  return worst
    ? [`Outages     ${formatCount(count)}, ${formatSeconds(totalSeconds)} in all`, `  longest   ${outageText(worst)}`]
    : [];
}

export function driftLines({ drift, durationSeconds }: Summary): string[] {
  const { latencyTrend, worstIntervals, contexts } = drift;
  const isLong = durationSeconds >= MIN_DRIFT_SECONDS;
  return [
    ...(isLong && latencyTrend
      ? [`Trend       ${trendText('p50', latencyTrend.p50)}, ${trendText('p99', latencyTrend.p99)}`]
      : []),
    ...(isLong ? worstIntervals.slice(0, 3) : []).map(
      (point, index) => (index ? '' : 'Worst').padEnd(12) + worstText(point),
    ),
    ...outageLines(drift),
    ...(contexts?.open
      ? [
          `Contexts    ${formatCount(contexts.open)} open at the end; ${formatCount(contexts.neverReleased)} older than ${formatSeconds(contexts.olderThanSeconds)}`,
        ]
      : []),
  ];
}
