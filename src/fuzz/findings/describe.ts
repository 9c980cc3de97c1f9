// decode.txt: a finding for people to read.
import { asBuffer } from '../../h248/buffers.js';
import { encodingOf, type Codecs } from '../../h248/codecs.js';
import { DecodeError, EncodeError } from '../../h248/errors.js';
import { counted, formatNumber } from '../../support/format.js';
import { printableLines } from '../../support/printable.js';
import type { FuzzStep } from '../step.js';
import type { FuzzFinding } from '../triage/triage.js';

const SHOWN_BYTES = 4096;

function hexLines(bytes: Buffer): string {
  return (bytes.toString('hex').match(/.{1,64}/g) ?? []).map((line) => line.replace(/..(?!$)/g, '$& ')).join('\n');
}

/** Text as it is, and anything else in hex. */
export function excerptOf(bytes: Uint8Array, isText: boolean, limit: number): string {
  const start = asBuffer(bytes).subarray(0, limit);
  const more = bytes.length > limit ? `\n... and ${counted(bytes.length - limit, 'more byte')}` : '';
  return (isText ? printableLines(start.toString('latin1')).trimEnd() : hexLines(start)) + more;
}

function readingOf(bytes: Uint8Array, codecs: Codecs, isText: boolean): string {
  let message;
  try {
    message = codecs[isText ? 'text' : 'ber'].decode(bytes);
    return isText ? '' : excerptOf(codecs.text.encode(message), true, SHOWN_BYTES);
  } catch (error) {
    if (error instanceof EncodeError) return excerptOf(Buffer.from(JSON.stringify(message)), true, SHOWN_BYTES);
    if (error instanceof DecodeError) return `It does not decode: ${printableLines(error.message)}`;
    throw error;
  }
}

function describeMessage(bytes: Uint8Array, codecs: Codecs, isText: boolean): string {
  return [excerptOf(bytes, isText, SHOWN_BYTES), readingOf(bytes, codecs, isText)].filter(Boolean).join('\n\n');
}

const ACTS = { message: 'sends', raw: 'writes, with no framing,', abort: 'aborts its link', close: 'closes its link' };

function describeStep(step: FuzzStep, number: number, start: number, codecs: Codecs, isText: boolean): string {
  const { kind, bytes, answers, reply } = step;
  const theirs = (title: string, message: Uint8Array | undefined): string[] =>
    message?.length ? [`-- ${title}`, describeMessage(message, codecs, encodingOf(message) !== 'ber')] : [];
  return [
    `== Step ${number}, at ${formatNumber(step.at - start)} ms: ${printableLines(step.name)}`,
    ...theirs('The target has asked', answers?.bytes),
    `-- Gateway ${step.gateway} ${ACTS[kind]}${bytes.length > 0 ? ` ${counted(bytes.length, 'byte')}` : ''}`,
    ...(kind === 'message' ? [describeMessage(bytes, codecs, isText)] : []),
    ...(kind === 'raw' ? [excerptOf(bytes, false, SHOWN_BYTES)] : []),
    ...theirs('The target replies', reply),
  ].join('\n');
}

const STATUSES = {
  confirmed: 'These steps made a freshly started target fail again.',
  flaky: 'The failure did not recur on a freshly started target. These are the steps that came before it.',
  unconfirmed: 'The target was not restarted, so no case is blamed. These are the steps that came before the failure.',
};

export function describeFinding(
  { failure, status, steps }: FuzzFinding,
  shown: number,
  codecs: Codecs,
  isText: boolean,
): string {
  const first = Math.max(0, steps.length - shown);
  const head = [
    `${failure.kind}: ${printableLines(failure.description)}.`,
    STATUSES[status],
    ...(first > 0 ? [`Only the last ${shown} of ${counted(steps.length, 'step')} are shown.`] : []),
  ];
  const body = steps
    .slice(first)
    .map((step, index) => describeStep(step, first + index + 1, steps[0]!.at, codecs, isText));
  return `${[head.join('\n'), ...body].join('\n\n')}\n`;
}
