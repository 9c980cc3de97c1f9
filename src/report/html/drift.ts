import type { Drift, Trend } from '../../results/verdict/drift.js';
import type { Outages } from '../../results/totals/outages.js';
import { counted, formatCount, formatNumber } from '../../support/format.js';
import { formatClock, formatSeconds } from '../wording.js';
import { markup, type Content } from './markup.js';
import { facts, heading, milliseconds, noData, note, table, trouble, type Page, type Section } from './parts.js';
import { stretchOf } from './time-charts.js';

const MAX_OUTAGES_SHOWN = 10;
/** The trend of a shorter run says nothing about an hour. */
export const MIN_SOAK_SECONDS = 600;

function trendRow([name, { firstMs, lastMs, msPerHour, direction }]: [string, Trend], hasSlope: boolean): Content[] {
  return [
    name,
    markup`<span class="${direction === 'rising' && 'trouble'}">${direction}</span>`,
    formatNumber(firstMs),
    formatNumber(lastMs),
    ...(hasSlope ? [`${msPerHour < 0 ? '−' : '+'}${formatNumber(Math.abs(msPerHour))}`] : []),
  ];
}

function outageTable({ count, totalSeconds, longest }: Outages): Content {
  if (count === 0) return note('None: replies kept coming, and no gateway left service.');
  const isOpen = (recoverySeconds: number | null): number => Number(recoverySeconds === null);
  const shown = longest
    .toSorted((a, b) => isOpen(b.recoverySeconds) - isOpen(a.recoverySeconds) || b.seconds - a.seconds)
    .slice(0, MAX_OUTAGES_SHOWN)
    .sort((a, b) => a.startSeconds - b.startSeconds);
  return [
    note(
      `${counted(count, 'outage')}, ${formatSeconds(totalSeconds)} in all.${count > shown.length ? ' These are the longest.' : ''} ` +
        'Recovery runs from the first sign of life until every gateway is back.',
    ),
    table(
      ['<From', '<What', 'Lasted', 'Silent for', 'Gateways lost', 'Time to recover'],
      shown.map(({ startSeconds, kind, seconds, silentSeconds, gatewaysLost, recoverySeconds }) => [
        formatClock(startSeconds),
        kind === 'silence' ? 'no replies' : 'gateways lost',
        formatSeconds(seconds),
        formatSeconds(silentSeconds),
        formatCount(gatewaysLost),
        recoverySeconds === null
          ? markup`<span class="trouble">not by the end</span>`
          : recoverySeconds === 0
            ? 'under 1 s'
            : formatSeconds(recoverySeconds),
      ]),
    ),
  ];
}

function contextFacts(contexts: Drift['contexts']): Content {
  if (!contexts) return note(noData);
  return facts([
    [`older than ${formatSeconds(contexts.olderThanSeconds)}`, trouble(contexts.neverReleased, true)],
    ['open at the end', formatCount(contexts.open)],
    contexts.open > 0 && ['age of the oldest', formatSeconds(contexts.oldestSeconds)],
  ]);
}

/** An outage that breaks no rule is still worth a look, so the top of the page points to it. */
export function driftAlert({ run, summary: { drift, capacity, fuzz } }: Page): Content {
  const { count, totalSeconds } = drift.outages;
  const scripted = run.plan.incidents.length > 0 ? ', scripted ones included' : '';
  return (
    !capacity &&
    !run.plan.overload &&
    !fuzz &&
    count > 0 &&
    markup`<p class="attention"><a href="#drift">Drift</a>: ${counted(count, 'outage')}, ${formatSeconds(totalSeconds)} in all${scripted}.</p>`
  );
}

/** The load of a capacity search or an overload test changes on purpose, so it has no drift. */
export function driftSection({ run, summary: { drift, capacity, durationSeconds } }: Page): Section | undefined {
  if (capacity ?? run.plan.overload) return undefined;
  const { latencyTrend, worstIntervals, outages, contexts } = drift;
  const hasSlope = durationSeconds >= MIN_SOAK_SECONDS;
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
            ['<Milliseconds', '<Trend', 'First quarter', 'Last quarter', ...(hasSlope ? ['Slope an hour'] : [])],
            Object.entries(latencyTrend).map((entry) => trendRow(entry, hasSlope)),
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
