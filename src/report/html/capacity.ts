import { sizeOf, type Capacity } from '../../results/search/capacity.js';
import { latestByLoad, loadOf, type Trial } from '../../results/search/search.js';
import { formatNumber, formatShare } from '../../support/format.js';
import { trialsToShow } from '../wording.js';
import type { Colour, Limit, Line } from './browser/chart-spec.js';
import { markup, type Content } from './markup.js';
import { badge, chart, milliseconds, noData, plotted, table, type Page, type Section } from './parts.js';
import { latencyLimits } from './time-charts.js';

function curves(page: Page, capacity: Capacity): Content {
  const { of, trials, outcome } = capacity;
  const size = sizeOf(capacity);
  const unit = of === 'gateways' ? ' gateways' : '/s';
  const sorted = latestByLoad(trials);
  const values = sorted.map(loadOf);
  const x = {
    kind: of === 'gateways' ? ('gateways' as const) : ('rate' as const),
    values,
    labels: sorted.map((trial) => `${formatNumber(loadOf(trial))}${unit}, ${trial.verdict}`),
    max: 1.04 * (values.at(-1) ?? 1),
  };
  const label = `${outcome === 'found' ? 'capacity' : 'at least'} ${formatNumber(size ?? 0)}${unit}`;
  const found: Limit[] = size === null ? [] : [{ axis: 'x', value: size, label, colour: 'green' }];
  const p99 = ({ latencyMs }: Trial): number | null => plotted(latencyMs?.p99);
  const marks = (verdict: Trial['verdict'], name: string, colour: Colour): Line[] =>
    sorted.some((trial) => trial.verdict === verdict)
      ? [
          {
            label: name,
            colour,
            style: 'dots',
            values: sorted.map((trial) => (trial.verdict === verdict ? p99(trial) : null)),
          },
        ]
      : [];
  return [
    chart('Latency against load', 'ms, logarithmic', {
      x,
      y: { unit: ' ms', isLog: true },
      lines: [
        { label: 'p99', colour: 'violet', style: 'marked', values: sorted.map(p99) },
        {
          label: 'p50',
          colour: 'blue',
          style: 'marked',
          values: sorted.map(({ latencyMs }) => plotted(latencyMs?.p50)),
        },
        ...marks('fail', 'failed', 'red'),
        ...marks('inconclusive', 'inconclusive', 'amber'),
      ],
      limits: [...latencyLimits(page), ...found],
      height: 280,
    }),
    chart('Answered against load', `${of === 'calls' ? 'calls' : 'transactions'} a second`, {
      x,
      y: { unit: '/s' },
      lines: [
        { label: 'offered', colour: 'ink', style: 'dashed', values: sorted.map(({ rate }) => rate) },
        { label: 'answered', colour: 'blue', style: 'marked', values: sorted.map((trial) => trial.answeredPerSecond) },
      ],
      limits: found,
      height: 160,
    }),
  ];
}

function trialRow(trial: Trial, index: number): Content[] {
  const { phase, rate, seconds, verdict, reasons, answeredPerSecond, latencyMs, timeoutShare, errorShare } = trial;
  return [
    `${index + 1}. ${phase}`,
    ...(trial.gateways === undefined ? [] : [formatNumber(trial.gateways)]),
    formatNumber(rate),
    formatNumber(seconds),
    answeredPerSecond === null ? noData : formatNumber(answeredPerSecond),
    milliseconds(latencyMs?.p50),
    milliseconds(latencyMs?.p99),
    formatShare(timeoutShare),
    formatShare(errorShare),
    badge(verdict),
    verdict !== 'pass' && markup`<span class="why">${reasons[0]}</span>`,
  ];
}

export function capacitySection(page: Page): Section | undefined {
  const { capacity } = page.summary;
  if (!capacity) return undefined;
  const head = [
    '<Trial',
    ...(capacity.of === 'gateways' ? ['Gateways'] : []),
    'Offered/s',
    'Seconds',
    'Answered/s',
    'p50 ms',
    'p99 ms',
    'Timeouts',
    'Errors',
    '<Outcome',
    '<Why',
  ];
  return {
    id: 'capacity',
    title: 'Capacity',
    body: [
      curves(page, capacity),
      table(
        head,
        trialsToShow(capacity.trials).map((trial) => trialRow(trial, capacity.trials.indexOf(trial))),
      ),
    ],
  };
}
