import { decode } from '../h248/codecs.js';
import { DecodeError, EncodeError } from '../h248/errors.js';
import type { AuditReply, ReplyDescriptor } from '../h248/model/commands.js';
import type {
  ActionRequest,
  Transaction,
  TransactionReply,
  TransactionRequest,
  TransactionResult,
} from '../h248/model/message.js';
import type { Expectation } from '../transaction/exchange.js';

/** A user's own request: its actions in text, with `{{variables}}` in them. */
export interface Template {
  actions: string;
  /** A list to pick from, or a range of whole numbers. */
  variables: Record<string, string[] | { from: number; to: number }>;
  /** The answers that count as correct. */
  expect: 'success' | Expectation;
}

export const BUILT_IN_VARIABLES = [
  'gateway',
  'sequence',
  'pcm',
  'timeslot',
  'context',
  'termination',
  'requestId',
] as const;
export type BuiltIns = Record<(typeof BUILT_IN_VARIABLES)[number], string | number>;

const VARIABLE = /\{\{ *(\w+) *\}\}/g;

export function variablesIn(actions: string): string[] {
  return [...actions.matchAll(VARIABLE)].map(([, name]) => name!);
}

function optionOf(options: Template['variables'][string], pick: number): string | number {
  return Array.isArray(options)
    ? options[pick % options.length]!
    : options.from + (pick % (options.to - options.from + 1));
}

/**
 * Fills in the variables, each chosen by a whole number from `pick`. Throws an EncodeError if the result is not a
 * request.
 */
export function fillTemplate(
  { actions, variables }: Template,
  builtIns: BuiltIns,
  pick: (name: string) => number,
): ActionRequest[] {
  const values = new Map<string, string | number>(Object.entries(builtIns));
  for (const [name, options] of Object.entries(variables)) values.set(name, optionOf(options, pick(name)));
  return parseActions(actions.replace(VARIABLE, (_, name: string) => String(values.get(name))));
}

/** Reads the one transaction that `text` makes between `head` and `tail`, or throws an EncodeError. */
function parseTransaction(head: string, text: string, tail: string): Transaction {
  try {
    const [transaction, extra] = decode(Buffer.from(`!/3 a ${head}${text}\n${tail}`)).transactions!;
    if (extra) throw new EncodeError('it closes a brace that it did not open');
    return transaction!;
  } catch (error) {
    throw error instanceof DecodeError
      ? new EncodeError(`${error.reason}, at character ${error.offset - `!/3 a ${head}`.length + 1}`)
      : error;
  }
}

/** Reads the actions of one request from text, or throws an EncodeError. */
export function parseActions(actions: string): ActionRequest[] {
  return (parseTransaction('T=1{', actions, '}') as TransactionRequest).actions;
}

/** Reads the actions of one reply, or its Error descriptor, from text. */
export function parseReply(text: string): TransactionResult {
  const { actions, error } = parseTransaction('P=1{', text, '}') as TransactionReply;
  return { actions, error };
}

/** Reads descriptors as the reply to an audit has them. */
export function parseDescriptors(text: string): ReplyDescriptor[] {
  const { actions } = parseTransaction('P=1{C=-{AV=ROOT{', text, '}}}') as TransactionReply;
  return (actions![0]!.commands[0] as AuditReply).descriptors!;
}

/** Yields the template with each value of each list and both ends of each range, varying one variable at a time. */
export function* samplesOf(template: Template): Generator<ActionRequest[]> {
  const builtIns: BuiltIns = {
    gateway: 1,
    sequence: 1,
    pcm: 1,
    timeslot: 1,
    context: '-',
    termination: 'TDM_1/1',
    requestId: 1,
  };
  yield fillTemplate(template, builtIns, () => 0);
  for (const [varied, options] of Object.entries(template.variables)) {
    for (const pick of Array.isArray(options) ? options.keys() : [options.to - options.from]) {
      yield fillTemplate(template, builtIns, (name) => (name === varied ? pick : 0));
    }
  }
}
