import { describeCongestion, describeOverload, describeRecovery } from '../../results/overload/overload-rules.js';
import type { Overload } from '../../results/overload/overload.js';
import { formatDuration, formatNumber, formatShare } from '../../support/format.js';
import type { Limit } from './browser/chart-spec.js';
import type { Content } from './markup.js';
import { chart, heading, milliseconds, note, table, type Page, type Section, type Tile } from './parts.js';
import { timeChart } from './time-charts.js';

export function overloadTiles(overload: Overload): Tile[] {
  const { outcome, capacityPerSecond, peakOfferedPerSecond, goodputShare, recoverySeconds, observedSeconds } = overload;
  const isStuck = observedSeconds !== null && recoverySeconds === null;
  return [
    [
      outcome === 'notReached' ? 'Capacity, at least' : 'Capacity',
      formatNumber(capacityPerSecond),
      '/s',
      'the highest goodput',
    ],
    ['Peak load', formatNumber(peakOfferedPerSecond), '/s', 'offered'],
    [
      'Goodput in overload',
      goodputShare === null ? null : formatShare(goodputShare).slice(0, -1),
      '%',
      goodputShare === null ? 'no overload' : `of the capacity: it ${outcome}${outcome === 'shed' ? ' load' : ''}`,
      outcome === 'collapsed',
    ],
    isStuck
      ? ['Recovery', 'none', '', `within ${formatDuration(1000 * observedSeconds)}`, true]
      : ['Recovery', recoverySeconds === null ? null : formatNumber(recoverySeconds), ' s', 'after the load came back'],
  ];
}

function curves(page: Page, overload: Overload): Content {
  const { curve, capacityPerSecond, deadlineMs, outcome } = overload;
  const values = curve.map(({ offeredPerSecond }) => offeredPerSecond);
  const label = `capacity ${formatNumber(capacityPerSecond)}/s`;
  const limit = (axis: Limit['axis']): Limit[] =>
    outcome === 'notReached' ? [] : [{ axis, value: capacityPerSecond, label, colour: 'green' }];
  return [
    note([describeOverload(overload), ' ', describeRecovery(overload)]),
    chart('Goodput against load', `requests a second that succeed within ${formatDuration(deadlineMs)}`, {
      x: {
        kind: 'rate',
        values,
        labels: values.map((rate) => `${formatNumber(rate)}/s offered`),
        max: 1.04 * (values.at(-1) ?? 1),
      },
      y: { unit: '/s' },
      lines: [
        { label: 'offered', colour: 'ink', style: 'dashed', values },
        { label: 'errors', colour: 'red', style: 'marked', values: curve.map((level) => level.errorsPerSecond) },
        { label: 'goodput', colour: 'blue', style: 'marked', values: curve.map((level) => level.goodputPerSecond) },
      ],
      limits: limit('x'),
      height: 260,
    }),
    timeChart(
      page,
      ['Goodput over time', 'a second'],
      [
        ['offered', 'ink', (point) => point.offeredPerSecond, 'dashed'],
        ['goodput', 'blue', (point) => point.goodPerSecond, 'area'],
      ],
      { y: { unit: '/s' }, limits: limit('y'), namesLanes: true, height: 220 },
    ),
    table(
      ['Offered/s', 'Goodput/s', 'Errors/s', 'p99 ms'],
      curve.map(({ offeredPerSecond, goodputPerSecond, errorsPerSecond, p99Ms }) => [
        ...[offeredPerSecond, goodputPerSecond, errorsPerSecond].map(formatNumber),
        milliseconds(p99Ms),
      ]),
    ),
  ];
}

export function overloadSection(page: Page): Section | undefined {
  const { overload, congestion } = page.summary;
  if (!overload && !congestion) return undefined;
  return {
    id: 'overload',
    title: overload ? 'Overload' : 'Congestion',
    body: [
      overload && curves(page, overload),
      congestion && [overload && heading('Congestion'), note(describeCongestion(congestion))],
    ],
  };
}
