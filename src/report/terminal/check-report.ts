import type { Row } from '../../dialogue/rows.js';
import { codecsWith, encodingOf, type Codecs } from '../../h248/codecs.js';
import { DecodeError, EncodeError } from '../../h248/errors.js';
import { formatUrl } from '../../net/url.js';
import type { Plan } from '../../profile/plan/plan.js';
import { printable } from '../../support/printable.js';
import { describeTarget } from './plan-report.js';

const MAX_MESSAGE_LENGTH = 400;

/** Shows a message on one line, in compact text without its header. One that cannot be decoded is shown as it came. */
function oneLine(bytes: Uint8Array, codecs: Codecs): string {
  const encoding = encodingOf(bytes);
  try {
    return codecs.compact
      .encode(codecs[encoding].decode(bytes))
      .toString('latin1')
      .replace(/^.*\n/, '')
      .replaceAll('\r\n', ' ');
  } catch (error) {
    if (!(error instanceof DecodeError || error instanceof EncodeError)) throw error;
    return Buffer.from(bytes).toString(encoding === 'ber' ? 'hex' : 'latin1');
  }
}

function rowLines({ outcome, clause, title, detail, isOptional, messages }: Row, codecs: Codecs): string[] {
  const shown = messages.map(({ isSent, bytes }) => `${isSent ? '->' : '<-'} ${oneLine(bytes, codecs)}`);
  const below = [detail, ...shown]
    .filter(Boolean)
    .map((line) => (line.length > MAX_MESSAGE_LENGTH ? `${line.slice(0, MAX_MESSAGE_LENGTH)}...` : line));
  return [
    `${outcome.padEnd(14)}${clause.padEnd(16)}${title}${isOptional && outcome !== 'pass' ? ' (optional)' : ''}`,
    ...below.map((line) => `    ${printable(line)}`),
  ];
}

export function checkJson(plan: Plan, rows: Row[], verdict: string): string {
  const codecs = codecsWith(plan.packages);
  const shown = rows.map(({ messages, ...row }) => ({
    ...row,
    messages: messages.map(({ isSent, bytes }) => ({
      direction: isSent ? 'sent' : 'received',
      text: oneLine(bytes, codecs),
      hex: Buffer.from(bytes).toString('hex'),
    })),
  }));
  const target = formatUrl(plan.target, plan.transport);
  return JSON.stringify({ formatVersion: 1, verdict, target, encoding: plan.encoding, rows: shown }, undefined, 2);
}

export function totalsLine(rows: Row[]): string {
  const count = (wanted: Row['outcome']): number => rows.filter(({ outcome }) => outcome === wanted).length;
  const doubtful = count('inconclusive') > 0 ? ` Inconclusive: ${count('inconclusive')}.` : '';
  return `Passed: ${count('pass')}. Failed: ${count('fail')}.${doubtful} Not observed: ${count('not observed')}.`;
}

/** Shows only the rows that failed, and the totals. */
export function shortCheckReport(plan: Plan, rows: Row[]): string {
  const codecs = codecsWith(plan.packages);
  const failed = rows.filter(({ outcome }) => outcome === 'fail' || outcome === 'inconclusive');
  return [...failed.flatMap((row) => rowLines(row, codecs)), totalsLine(rows)].join('\n');
}

export function checkReport(plan: Plan, rows: Row[]): string {
  const codecs = codecsWith(plan.packages);
  return [
    `One gateway against ${describeTarget(plan)}, in ${plan.encoding}. -> is sent, <- received.`,
    '',
    ...rows.flatMap((row) => rowLines(row, codecs)),
    '',
    totalsLine(rows),
  ].join('\n');
}
