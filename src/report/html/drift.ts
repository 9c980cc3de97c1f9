import type { Drift, Trend } from '../../results/drift.js';
import type { Outages } from '../../results/outages.js';
import { counted, formatCount, formatDuration, formatNumber } from '../../support/format.js';
import { formatClock } from '../wording.js';
import { markup, type Content } from './markup.js';
import { facts, heading, milliseconds, noData, note, table, trouble, type Page, type Section } from './parts.js';
import { stretchOf } from './time-charts.js';

const MAX_OUTAGES_SHOWN = 10;

const lasting = (seconds: number): string => formatDuration(1000 * seconds);

function trendRow([name, { firstMs, lastMs, msPerHour, direction }]: [string, Trend]): Content[] {
  return [
    name,
    markup`<span class="${direction === 'rising' && 'trouble'}">${direction}</span>`,
    formatNumber(firstMs),
    formatNumber(lastMs),
    `${msPerHour < 0 ? '−' : '+'}${formatNumber(Math.abs(msPerHour))}`,
  ];
}

function outageTable({ count, totalSeconds, longest }: Outages): Content {
  if (count === 0) return note('None: replies kept coming, and no gateway lost its registration.');
  const isOpen = (recoverySeconds: number | null): number => Number(recoverySeconds === null);
  const shown = longest
    .toSorted((a, b) => isOpen(b.recoverySeconds) - isOpen(a.recoverySeconds) || b.seconds - a.seconds)
    .slice(0, MAX_OUTAGES_SHOWN)
    .sort((a, b) => a.startSeconds - b.startSeconds);
  return [
    note(
      `${counted(count, 'outage')}, ${lasting(totalSeconds)} in all.${count > shown.length ? ' These are the longest.' : ''} ` +
        'Recovery runs from the first sign of life until every gateway is back.',
    ),
    table(
      ['<From', '<What', 'Lasted', 'Silent for', 'Gateways lost', 'Time to recover'],
      shown.map(({ startSeconds, kind, seconds, silentSeconds, gatewaysLost, recoverySeconds }) => [
        formatClock(startSeconds),
        kind === 'silence' ? 'no replies' : 'gateways lost',
        lasting(seconds),
        lasting(silentSeconds),
        formatCount(gatewaysLost),
        recoverySeconds === null
          ? markup`<span class="trouble">not by the end</span>`
          : recoverySeconds === 0
            ? 'under 1 s'
            : lasting(recoverySeconds),
      ]),
    ),
  ];
}

function contextFacts(contexts: Drift['contexts']): Content {
  if (!contexts) return note(noData);
  return facts([
    [`never released (older than ${lasting(contexts.olderThanSeconds)})`, trouble(contexts.neverReleased)],
    ['open at the end', formatCount(contexts.open)],
    contexts.open > 0 && ['age of the oldest', lasting(contexts.oldestSeconds)],
  ]);
}

/** The load of a capacity search changes on purpose, so it has no drift. */
export function driftSection({ summary: { drift, capacity } }: Page): Section | undefined {
  if (capacity) return undefined;
  const { latencyTrend, worstIntervals, outages, contexts } = drift;
  const worst = worstIntervals.map((point) => [
    stretchOf(point),
    formatNumber(point.answeredPerSecond),
    trouble(point.errors),
    trouble(point.timeouts),
    ...[point.latencyMs?.p50, point.latencyMs?.p99, point.latencyMs?.max].map(milliseconds),
  ]);
  return {
    id: 'drift',
    title: 'Drift',
    body: [
      heading('Latency trend'),
      latencyTrend
        ? table(
            ['<Milliseconds', '<Trend', 'First quarter', 'Last quarter', 'Slope an hour'],
            Object.entries(latencyTrend).map(trendRow),
          )
        : note([noData, ': the run is too short for a trend.']),
      heading('Worst intervals'),
      table(['<When', 'Answered/s', 'Errors', 'Timeouts', 'p50 ms', 'p99 ms', 'max ms'], worst),
      heading('Outages'),
      outageTable(outages),
      heading('Contexts that the target left'),
      contextFacts(contexts),
    ],
  };
}
