// The arrows of a ladder diagram, and their form in the terminal.
import type { Codecs } from '../../h248/codecs.js';
import { errorName } from '../../h248/error-codes.js';
import type { CommandReply, CommandRequest } from '../../h248/model/commands.js';
import { firstError } from '../../h248/model/first-error.js';
import {
  ALL_CONTEXTS,
  CHOOSE_CONTEXT,
  NULL_CONTEXT,
  type ActionReply,
  type ActionRequest,
  type Message,
  type Transaction,
} from '../../h248/model/message.js';
import { terminationName } from '../../h248/model/termination-id.js';
import type { Plan } from '../../profile/plan/plan.js';
import type { FailureRecord } from '../../results/log/records.js';
import { messageText, readable, senderOf } from '../../results/totals/failure-sample.js';
import { counted } from '../../support/format.js';
import { printable } from '../../support/printable.js';

/** One message between a gateway and the MSC Server. */
export interface TraceStep {
  /** The time is from the start of the run, or from the first message of a capture. */
  atSeconds: number | null;
  /** The gateway's MID, or its address if it has sent nothing. */
  gateway: string;
  from: 'mgw' | 'msc';
  /** The message in one line, like `Request 17: Notify TDM_1/1 in context 5`. */
  label: string;
  /** The message has an error, or cannot be decoded. */
  isTrouble: boolean;
  /** The whole message as text, and its bytes. */
  text: string;
  hex: string;
  /** This is set on the messages of a sampled failure. It is the failure's place in `failures`, from 0. */
  failure?: number;
}

const MAX_LISTED = 3;
const MAX_LABEL_LENGTH = 300;

function listed(items: string[], separator: string): string {
  const more = items.length > MAX_LISTED ? [`${items.length - MAX_LISTED} more`] : [];
  return [...items.slice(0, MAX_LISTED), ...more].join(separator);
}

function commandLabel(command: CommandRequest | CommandReply): string {
  const ids = command.terminations ?? ('termination' in command ? [command.termination] : []);
  const words = [
    `${command.kind[0]!.toUpperCase()}${command.kind.slice(1)}`,
    listed(
      ids.flatMap((id) => (id ? terminationName(id) : [])),
      ' ',
    ),
  ];
  if (command.kind === 'serviceChange' && command.services && 'method' in command.services)
    words.push(String(command.services.method));
  if ('observedEvents' in command)
    words.push(
      listed(
        command.observedEvents.events.map(({ name }) => name),
        ' ',
      ),
    );
  return words.filter(Boolean).join(' ');
}

function actionLabel({ contextId, commands }: ActionRequest | ActionReply): string {
  const name = contextId === CHOOSE_CONTEXT ? '$' : contextId === ALL_CONTEXTS ? '*' : contextId;
  return `${listed(commands.map(commandLabel), ', ')}${contextId === NULL_CONTEXT ? '' : ` in context ${name}`}`.trim();
}

function transactionLabel(transaction: Transaction): string {
  if (transaction.kind === 'ack')
    return `Ack ${listed(
      transaction.ranges.map(({ first, last }) => (last === undefined ? `${first}` : `${first}-${last}`)),
      ', ',
    )}`;
  if (transaction.kind === 'pending') return `Pending ${transaction.id}`;
  if (transaction.kind === 'segmentReply') return `SegmentReply ${transaction.id}/${transaction.segmentNumber}`;
  const error = transaction.kind === 'reply' ? firstError(transaction) : undefined;
  const what = error ? errorName(error.code) : listed((transaction.actions ?? []).map(actionLabel), '; ');
  return `${transaction.kind === 'reply' ? 'Reply' : 'Request'} ${transaction.id}: ${what}`;
}

/** `message` is undefined if the bytes cannot be decoded. */
export function stepOf(
  place: Pick<TraceStep, 'atSeconds' | 'gateway' | 'from'>,
  bytes: Uint8Array,
  message: Message | undefined,
  codecs: Codecs,
): TraceStep {
  const { error, transactions = [] } = message ?? {};
  const label = !message
    ? `${counted(bytes.length, 'byte')} that cannot be decoded`
    : error
      ? `Message ${errorName(error.code)}`
      : listed(transactions.map(transactionLabel), '; ');
  return {
    ...place,
    label: label.slice(0, MAX_LABEL_LENGTH),
    isTrouble: !message || Boolean(error) || transactions.some((each) => each.kind === 'reply' && firstError(each)),
    text: messageText(bytes, codecs, 'text'),
    hex: Buffer.from(bytes).toString('hex'),
  };
}

export function stepsOfFailure({ mid, messages }: FailureRecord, role: Plan['role'], codecs: Codecs): TraceStep[] {
  return messages.map((wire) => {
    const place = { atSeconds: Math.round(1000 * wire.atMs) / 1e6, gateway: mid, from: senderOf(wire, role) };
    return stepOf(place, wire.bytes, readable(wire.bytes, codecs), codecs);
  });
}

const TIME_WIDTH = 11;
/** The space between the two rails. */
const WIDTH = 56;
const LABEL_WIDTH = WIDTH - 6;

export const LADDER_HEAD = `${'seconds'.padStart(TIME_WIDTH)}  ${'gateway'.padEnd(WIDTH - 8)}MSC Server`;

/** Draws one arrow. A long label starts above it, and `remark` follows it. */
export function arrowLines({ atSeconds, from, label }: TraceStep, remark: string): string[] {
  const parts = printable(label).match(new RegExp(`\\S.{0,${LABEL_WIDTH - 1}}(?= |$)|\\S{${LABEL_WIDTH}}`, 'gu')) ?? [
    '',
  ];
  const shaft = `${from === 'mgw' ? '--' : '<-'} ${parts.pop()} `.padEnd(WIDTH - 1, '-') + (from === 'mgw' ? '>' : '-');
  const line = (time: string, middle: string): string => `${time.padStart(TIME_WIDTH)}  |${middle}|`;
  return [
    ...parts.map((part) => line('', `   ${part}`.padEnd(WIDTH))),
    `${line(atSeconds?.toFixed(4) ?? '', shaft)} ${printable(remark)}`.trimEnd(),
  ];
}
