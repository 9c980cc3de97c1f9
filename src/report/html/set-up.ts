// The sections on the generator's health, and on the exact command and profile.
import { stringify } from 'yaml';
import { describeCapture } from '../../capture/record/capture-file.js';
import { formatCount, formatShare } from '../../support/format.js';
import { shellLine } from '../../support/printable.js';
import { formatFigure } from '../wording.js';
import { markup } from './markup.js';
import { block, facts, heading, noData, note, trouble, type Page, type Section } from './parts.js';
import { timeChart } from './time-charts.js';

export function generatorSection(page: Page): Section {
  const { generator, transactions, sendLagMs, workers, driver } = page.summary;
  return {
    id: 'generator',
    title: 'Generator health',
    body: [
      note(
        'A generator that falls behind measures itself. mcstorm then calls the run inconclusive, and does not blame the target.',
      ),
      timeChart(
        page,
        ['Headroom', '% of its time that the busiest worker had to spare'],
        [['headroom', 'teal', ({ headroom }) => Math.round(1000 * headroom) / 10, 'area']],
        { y: { unit: '%', max: 100 } },
      ),
      facts([
        ['busiest worker', generator.busyShare === null ? noData : `${formatShare(generator.busyShare)} busy`],
        ['send lag, p99', formatFigure(sendLagMs?.p99 ?? null, 'ms')],
        ['send lag, max', formatFigure(sendLagMs?.max ?? null, 'ms')],
        ['requests too late to send', trouble(transactions.unsent - transactions.skipped)],
        ['dropped at its own sockets', generator.receiveDrops === null ? noData : trouble(generator.receiveDrops)],
        ['sends that the host refused', trouble(generator.sendFailures)],
        ['longest stall', formatFigure(generator.longestStallMs, 'ms')],
        ['workers', `${formatCount(workers)}, ${driver} driver`],
      ]),
    ],
  };
}

const MAX_TEXT_LENGTH = 100_000;
const MAX_LIST_LENGTH = 50;

function clipped(text: string): string {
  const rest = text.length - MAX_TEXT_LENGTH;
  return rest > 0 ? `${text.slice(0, MAX_TEXT_LENGTH)}\n# ${formatCount(rest)} more characters are in run.pb` : text;
}

/** An inventory may have 100,000 rows. */
function shortened(key: string, value: unknown): unknown {
  if (key === 'profileText') return undefined;
  if (!Array.isArray(value) || value.length <= MAX_LIST_LENGTH) return value;
  return [
    ...(value as unknown[]).slice(0, MAX_LIST_LENGTH),
    `${formatCount(value.length - MAX_LIST_LENGTH)} more are in run.pb`,
  ];
}

export function setUpSection({ run: { header, plan }, summary }: Page): Section {
  const { profileText } = plan;
  const settings = stringify(JSON.parse(JSON.stringify(plan, shortened)));
  return {
    id: 'set-up',
    title: 'Command and profile',
    body: [
      header.command.length > 0 && block(clipped(shellLine(header.command))),
      facts([
        ['started', summary.startedAt],
        ['mcstorm', summary.toolVersion],
        ['encoding', summary.encoding],
        ['seed', String(summary.seed)],
        summary.capture && ['capture', describeCapture(summary.capture.file, summary.capture)],
      ]),
      profileText !== undefined && [
        heading(`Profile ${plan.profileName}, before the flags`),
        block(clipped(profileText)),
      ],
      markup`<details${profileText === undefined && markup` open`}>
        <summary>Every setting, with the flags and defaults filled in</summary>
        ${note('Times are in milliseconds, and shares are from 0 to 1.')}${block(clipped(settings))}
      </details>`,
    ],
  };
}
