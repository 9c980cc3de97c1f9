import type { TimeHistogram } from '../../results/totals/histogram.js';
import { counted, formatCount } from '../../support/format.js';
import type { Colour, Line } from './browser/chart-spec.js';
import type { Content } from './markup.js';
import { chart, milliseconds, note, plotted, table, type Page, type Section } from './parts.js';
import { latencyLimits } from './time-charts.js';

const MAX_NINES = 5;
const STEPS_PER_NINE = 20;
const NINES = Array.from({ length: MAX_NINES * STEPS_PER_NINE + 1 }, (_, step) => step / STEPS_PER_NINE);
const PROCEDURE_COLOURS: Colour[] = ['teal', 'amber', 'pink', 'violet', 'brown'];
const TABLE_PERCENTILES = [50, 90, 99, 99.9, 99.99, 99.999];

const percentileAt = (nines: number): number => 100 - 100 / 10 ** nines;

/** Past the last sample every percentile is just the maximum. Only the main line goes on there. */
function curve(label: string, colour: Colour, times: TimeHistogram | undefined, style?: Line['style']): Line {
  const hasValue = (nines: number): boolean => !style || nines <= Math.log10(times!.count) + 1 / STEPS_PER_NINE;
  const values = NINES.map((nines) =>
    times?.count && hasValue(nines) ? plotted(times.valueAt(percentileAt(nines))) : null,
  );
  return { label, colour, style, values };
}

function percentilePlot(page: Page): Content {
  const { overall, procedures } = page.run;
  const busiest = [...procedures]
    .map(([name, { timings }]) => ({ name, times: timings.latency, count: timings.latency?.count ?? 0 }))
    .filter(({ count }) => count > 0)
    .sort((a, b) => b.count - a.count);
  const shown = busiest.length > 1 ? busiest.slice(0, PROCEDURE_COLOURS.length) : [];
  const count = overall.timings.latency?.count ?? 0;
  return chart('Latency by percentile', 'ms, logarithmic', {
    x: {
      kind: 'percentile',
      values: NINES,
      labels: NINES.map((nines) => `${Number(percentileAt(nines).toFixed(Math.ceil(nines)))}%`),
      max: MAX_NINES,
    },
    y: { unit: ' ms', isLog: true },
    lines: [
      ...shown.map(({ name, times }, index) => curve(name, PROCEDURE_COLOURS[index]!, times, 'faint')),
      curve('service time', 'grey', overall.timings.serviceTime, 'dashed'),
      curve('all requests', 'blue', overall.timings.latency),
    ],
    limits: [
      ...latencyLimits(page),
      {
        axis: 'x',
        value: Math.log10(Math.max(1, count)),
        label: `${counted(count, 'sample')} end here`,
        colour: 'ink',
      },
    ],
    height: 260,
  });
}

export function latencySection(page: Page): Section {
  const { overall } = page.run;
  const { timings } = overall;
  const row = (name: string, times: TimeHistogram | undefined): Content[] => [
    name,
    formatCount(times?.count ?? 0),
    ...[...TABLE_PERCENTILES, 100].map((percentile) => milliseconds(times?.count ? times.valueAt(percentile) : null)),
  ];
  return {
    id: 'latency',
    title: 'Latency',
    body: [
      note(
        'Latency runs from the planned send time to the reply, so a stall cannot hide. Service time runs from the actual send, and send lag is the difference.',
      ),
      page.summary.capacity && note('From here on the figures cover all trials together, the overloaded ones too.'),
      percentilePlot(page),
      table(
        ['<Milliseconds', 'Count', ...TABLE_PERCENTILES.map((percentile) => `p${percentile}`), 'max'],
        [
          row('latency', timings.latency),
          ...(timings.rejectedLatency
            ? [row('answered only', overall.answeredLatency()), row('rejected only', timings.rejectedLatency)]
            : []),
          row('service time', timings.serviceTime),
          row('send lag', timings.sendLag),
        ],
      ),
    ],
  };
}
