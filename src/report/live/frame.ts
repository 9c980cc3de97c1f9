// What the live view says about one reading: a few lines for a terminal, or one for a log.
import { errorsIn } from '../../results/totals/counts.js';
import type { Verdict } from '../../results/verdict/verdict.js';
import { formatCount, formatDuration, formatNumber } from '../../support/format.js';
import type { Reading } from './reading.js';

const STYLES = { bold: 1, dim: 2, red: 31, green: 32, yellow: 33, cyan: 36 };

export type Style = keyof typeof STYLES;
export type Paint = (style: Style | undefined, text: string) => string;

export const VERDICT_STYLES: Readonly<Record<Verdict, Style>> = { pass: 'green', fail: 'red', inconclusive: 'yellow' };

const UNPAINTED: Paint = (_, text) => text;

/** Uses colours only on a terminal that has them, and never under NO_COLOR. */
export function paintFor(stream: NodeJS.WriteStream): Paint {
  if (!stream.isTTY || process.env.NO_COLOR || !stream.hasColors()) return UNPAINTED;
  return (style, text) => (style ? `\x1b[${STYLES[style]}m${text}\x1b[0m` : text);
}

const LABEL_WIDTH = 11;
/** A terminal with fewer columns than this gets no labels. */
const LABELLED_FROM = 40;
const GAP = '  ';
const MIN_BAR = 8;
const MAX_BAR = 40;
const LOW_HEADROOM = 0.15;

type Part = [text: string, style?: Style];

function perSecond(count: number, { lengthMs }: Reading): string {
  return `${formatCount((1000 * count) / lengthMs)}/s`;
}

function headroomOf({ busyShare }: Reading): string {
  return `headroom ${Math.floor(100 * (1 - busyShare))}%`;
}

function alarm(name: string, count: number, style: Style): Part {
  return [`${name} ${formatCount(count)}`, count > 0 ? style : undefined];
}

function progress({ endMs, plannedMs, isDraining }: Reading, width: number): Part[] {
  const doneMs = Math.min(1000 * Math.round(endMs / 1000), plannedMs);
  const share = `${Math.floor((100 * doneMs) / plannedMs)}%`.padStart(4);
  const left = isDraining ? 'draining' : `${formatDuration(1000 * Math.ceil((plannedMs - doneMs) / 1000))} left`;
  const size = Math.min(MAX_BAR, width - '[]  100%  23 h 59 min left'.length);
  const bar = `[${'#'.repeat(Math.max(0, Math.floor((size * doneMs) / plannedMs))).padEnd(size, '.')}]`;
  return size < MIN_BAR ? [[share.trim()], [left, 'bold']] : [[bar, 'cyan'], [share], [left, 'bold']];
}

function rows(reading: Reading, width: number): Record<string, Part[]> {
  const { recent, overall, gateways, provoked, busyShare } = reading;
  const { latencyMs, sendLagMs, transactions } = recent;
  const inService = `${formatCount(gateways.inService)} of ${formatCount(gateways.total)} in service`;
  const optional = (isShown: unknown, part: () => Part): Part[] => (isShown ? [part()] : []);
  return {
    Progress: progress(reading, width),
    Rate: [
      [`offered ${perSecond(transactions.planned, reading)}`],
      [`answered ${perSecond(transactions.answered, reading)}`, 'bold'],
      ...optional(provoked, () => [`provoked ${perSecond(provoked, reading)}`]),
    ],
    Latency: latencyMs
      ? [[`p50 ${formatNumber(latencyMs.p50)} ms`], [`p99 ${formatNumber(latencyMs.p99)} ms`, 'bold']]
      : [['p50, p99: no data', 'dim']],
    Gateways: [[inService, gateways.inService < gateways.total ? 'yellow' : 'green']],
    'So far': [
      alarm('errors', errorsIn(overall), 'red'),
      alarm('timeouts', overall.timedOut, 'red'),
      alarm('unsent', overall.unsent, 'yellow'),
      [`open ${formatCount(overall.inFlight)}`],
    ],
    Generator: [
      [headroomOf(reading), 1 - busyShare < LOW_HEADROOM ? 'red' : 'green'],
      ...optional(sendLagMs, () => [`send lag p99 ${formatNumber(sendLagMs!.p99)} ms`]),
    ],
  };
}

/** Breaks between parts, and cuts only a part that is too long by itself. */
function wrap(parts: Part[], width: number, paint: Paint): string[] {
  const lines: string[] = [];
  let room = -1;
  for (const [whole, style] of parts) {
    const text = whole.slice(0, width);
    if (GAP.length + text.length > room) {
      lines.push(paint(style, text));
      room = width - text.length;
    } else {
      lines.push(`${lines.pop()}${GAP}${paint(style, text)}`);
      room -= GAP.length + text.length;
    }
  }
  return lines;
}

/** No line is longer than `columns`. */
export function frameOf(reading: Reading, columns: number, paint: Paint): string[] {
  const indent = columns >= LABELLED_FROM ? LABEL_WIDTH : 0;
  const width = columns - indent;
  return Object.entries(rows(reading, width)).flatMap(([label, parts]) =>
    wrap(parts, width, paint).map((line, index) =>
      indent > 0 && index === 0 ? paint('dim', label.padEnd(indent)) + line : ' '.repeat(indent) + line,
    ),
  );
}

export function lineOf(reading: Reading): string {
  const { endMs, plannedMs, isDraining, recent, provoked, overall, gateways } = reading;
  const { latencyMs, transactions } = recent;
  const total = formatCount(Math.ceil(plannedMs / 1000));
  const elapsed = formatCount(endMs / 1000).padStart(total.length);
  return [
    isDraining ? `${elapsed}s draining` : `${elapsed}/${total}s`,
    `sent ${perSecond(transactions.sent, reading)}`,
    ...(transactions.unsent > 0 ? [`unsent ${perSecond(transactions.unsent, reading)}`] : []),
    `answered ${perSecond(transactions.answered, reading)}`,
    ...(provoked > 0 ? [`provoked ${perSecond(provoked, reading)}`] : []),
    latencyMs ? `p50 ${formatNumber(latencyMs.p50)} ms  p99 ${formatNumber(latencyMs.p99)} ms` : 'latency: no data',
    `open ${formatCount(overall.inFlight)}`,
    `errors ${formatCount(errorsIn(overall))}`,
    `timeouts ${formatCount(overall.timedOut)}`,
    `in service ${formatCount(gateways.inService)}/${formatCount(gateways.total)}`,
    headroomOf(reading),
  ].join(GAP);
}
