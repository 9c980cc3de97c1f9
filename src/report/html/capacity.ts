import type { Capacity } from '../../results/search/capacity.js';
import { latestByRate, type Trial } from '../../results/search/search.js';
import { formatNumber, formatShare } from '../../support/format.js';
import type { Colour, Limit, Line } from './browser/chart-spec.js';
import { markup, type Content } from './markup.js';
import { badge, chart, milliseconds, noData, plotted, table, type Page, type Section } from './parts.js';
import { latencyLimits } from './time-charts.js';

function curves(page: Page, { trials, rate, outcome }: Capacity): Content {
  const sorted = latestByRate(trials);
  const values = sorted.map((trial) => trial.rate);
  const x = {
    kind: 'rate' as const,
    values,
    labels: sorted.map((trial) => `${formatNumber(trial.rate)}/s, ${trial.verdict}`),
    max: 1.04 * (values.at(-1) ?? 1),
  };
  const label = `${outcome === 'found' ? 'capacity' : 'at least'} ${formatNumber(rate ?? 0)}/s`;
  const found: Limit[] = rate === null ? [] : [{ axis: 'x', value: rate, label, colour: 'green' }];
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
    chart('Answered against load', 'transactions a second', {
      x,
      y: { unit: '/s' },
      lines: [
        { label: 'offered', colour: 'ink', style: 'dashed', values },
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
    body: [curves(page, capacity), table(head, capacity.trials.map(trialRow))],
  };
}
