// The tables of our requests, the errors, and the target's own requests.
import { lostIn } from '../../results/totals/counts.js';
import type { ErrorFigures } from '../../results/verdict/measured.js';
import type { Figures, ProvokedFigures } from '../../results/totals/totals.js';
import { formatCount } from '../../support/format.js';
import { describeStages } from '../terminal/plan-report.js';
import { caveats, inWords, NOTICES, PERCENTILE_HEADS, sortedByName } from '../wording.js';
import { markup, type Content } from './markup.js';
import {
  facts,
  heading,
  list,
  note,
  percentileCells,
  quoted,
  table,
  trouble,
  type Page,
  type Section,
} from './parts.js';

const FIGURE_HEADS = ['Sent', 'Answered', 'Rejected', 'No reply', 'Unsent', ...PERCENTILE_HEADS];

function figureCells({ transactions: t, latencyMs }: Figures): Content[] {
  return [
    formatCount(t.sent),
    formatCount(t.answered),
    trouble(t.rejected, t.rejected === t.expectedErrors),
    trouble(t.timedOut + t.inFlight, lostIn(t) === 0),
    trouble(t.unsent, t.unsent === t.skipped),
    ...percentileCells(latencyMs),
  ];
}

function errorTable(errors: ErrorFigures[]): Content {
  return table(
    ['<Error', 'Count', '<First text'],
    errors.map(({ code, meaning, count, example }) => [
      markup`<b>${String(code)}</b> ${meaning}`,
      formatCount(count),
      example ? quoted(example) : markup`<span class="none">none</span>`,
    ]),
  );
}

export function proceduresSection({ summary, run }: Page): Section {
  const procedures = sortedByName(summary.procedures).map(([name, figures]) => [
    name === 'mix' ? 'unsent, of the mix' : name,
    ...figureCells(figures),
  ]);
  const names = describeStages(run.plan);
  const stages = summary.stages.map((figures, index) => [`${index + 1}. ${names[index]!}`, ...figureCells(figures)]);
  return {
    id: 'procedures',
    title: 'Procedures',
    body: [
      note('The requests that mcstorm started. Latencies are in milliseconds.'),
      table(
        ['<Procedure', ...FIGURE_HEADS],
        procedures,
        procedures.length > 1 ? ['all', ...figureCells(summary)] : undefined,
      ),
      list(caveats(summary)),
      stages.length > 1 && !summary.capacity && [heading('By stage'), table(['<Stage', ...FIGURE_HEADS], stages)],
    ],
  };
}

export function errorsSection({ summary: { errors, notices } }: Page): Section {
  const rows = Object.entries(notices).map(([kind, { count, example }]) => [
    NOTICES[kind] ?? inWords(kind),
    formatCount(count),
    quoted(example),
  ]);
  return {
    id: 'errors',
    title: 'Errors',
    body: [
      errors.length > 0 ? errorTable(errors) : note('No request was answered with an H.248 error.'),
      rows.length > 0 && [heading('Also noticed'), table(['<What', 'Count', '<First'], rows)],
    ],
  };
}

export function provokedSection({ summary: { provoked, msc } }: Page): Section {
  const row = ([name, { received, rejected, answerTimeMs }]: [string, ProvokedFigures]): Content[] => [
    name,
    formatCount(received),
    trouble(rejected, true),
    ...percentileCells(answerTimeMs),
  ];
  const procedures = sortedByName(provoked.procedures).map(row);
  const reactions = sortedByName(provoked.reactionMs).map(([name, times]) => [
    inWords(name),
    formatCount(times?.count ?? 0),
    ...percentileCells(times),
  ]);
  const counts = Object.entries(msc ?? {}).filter(([, count]) => count > 0);
  return {
    id: 'provoked',
    title: 'Provoked load',
    body: [
      provoked.received === 0
        ? note('The target sent no requests of its own.')
        : [
            note("The target's own requests, and the milliseconds that mcstorm took to answer them."),
            table(
              ['<Procedure', 'Received', 'Refused', ...PERCENTILE_HEADS],
              procedures,
              procedures.length > 1 ? row(['all', provoked]) : undefined,
            ),
          ],
      provoked.errors.length > 0 && [heading('Errors that mcstorm gave'), errorTable(provoked.errors)],
      reactions.length > 0 && [
        heading("The target's reactions"),
        table(['<Milliseconds', 'Count', ...PERCENTILE_HEADS], reactions),
      ],
      counts.length > 0 && [
        heading("The reference MSC Server's counts"),
        facts(counts.map(([name, count]) => [inWords(name), formatCount(count)])),
      ],
    ],
  };
}
