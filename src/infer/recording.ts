// Pairs the requests and replies of a recording, and sorts them by gateway.
import { isDeepStrictEqual } from 'node:util';
import type { CapturedPath } from '../capture/payload.js';
import { append } from '../h248/append.js';
import type { Encoding } from '../h248/codec.js';
import type { CommandKind, CommandReply, CommandRequest, ReplyDescriptor } from '../h248/model/commands.js';
import { firstError } from '../h248/model/first-error.js';
import {
  ALL_CONTEXTS,
  CHOOSE_CONTEXT,
  type ActionRequest,
  type Message,
  type TransactionResult,
} from '../h248/model/message.js';
import { formatMid, midKey, sameMid, type Mid } from '../h248/model/mid.js';
import { terminationName, type TerminationId } from '../h248/model/termination-id.js';
import { sameName } from '../mc/parameters.js';
import { formatAddress, type Address } from '../support/address.js';
import { entryOf } from '../support/maps.js';

export interface RecordedMessage {
  readonly message: Message;
  readonly encoding: Encoding;
  /** The file, and the frame or the message in it. */
  readonly place: string;
  /** A file of messages has neither a path nor times. */
  readonly path?: CapturedPath;
  readonly seconds?: number;
}

/** A request with its reply. Either may be missing from the recording. */
export interface RecordedTransaction {
  readonly id: number;
  readonly request?: RecordedMessage;
  readonly actions: ActionRequest[];
  reply?: RecordedMessage;
  result?: TransactionResult;
  isFromGateway: boolean;
}

export interface RecordedGateway {
  /** The MID, or the address if the gateway never wrote. */
  readonly name: string;
  readonly mid: Mid | undefined;
  readonly address: Address | undefined;
  readonly transactions: RecordedTransaction[];
}

/** A request is looked for among this many of the latest with its id. */
const MAX_SAME_ID = 64;

function endsOf({ path }: RecordedMessage): [from: string, to: string] {
  const end = (address?: Address, pointCode?: number): string =>
    `${address ? formatAddress(address) : ''} ${pointCode ?? ''}`;
  return [end(path?.source, path?.opc), end(path?.destination, path?.dpc)];
}

function firstCommand({
  actions,
  result,
}: Pick<RecordedTransaction, 'actions' | 'result'>): CommandRequest | CommandReply | undefined {
  return actions[0]?.commands[0] ?? result?.actions?.[0]?.commands[0];
}

/** Repeated requests and replies are left out, and the segments of a reply are joined. */
function transactionsIn(messages: readonly RecordedMessage[]): RecordedTransaction[] {
  const all: RecordedTransaction[] = [];
  const latest = new Map<string, RecordedTransaction[]>();
  const add = (transaction: RecordedTransaction, ...keys: string[]): void => {
    all.push(transaction);
    for (const key of keys) latest.set(key, append(latest.get(key)?.slice(1 - MAX_SAME_ID) ?? [], transaction));
  };
  const segments = new Set<string>();
  for (const recorded of messages) {
    const [from, to] = endsOf(recorded);
    const { mid, transactions = [] } = recorded.message;
    const isSender = (other?: RecordedMessage): boolean => other !== undefined && sameMid(other.message.mid, mid);
    for (const each of transactions) {
      if (each.kind === 'request') {
        const { id, actions } = each;
        const key = `${id} ${from}>${to}`;
        const isRepeat = latest
          .get(key)
          ?.some((other) => isSender(other.request) && isDeepStrictEqual(other.actions, actions));
        if (!isRepeat) add({ id, request: recorded, actions, isFromGateway: false }, key, String(id));
      } else if (each.kind === 'reply') {
        const { id, actions, error, segmentNumber } = each;
        const kind = actions?.[0]?.commands[0]?.kind;
        const fits = (other: RecordedTransaction): boolean =>
          !other.reply && (!kind || segmentNumber !== undefined || firstCommand(other)?.kind === kind);
        // A multihomed peer may answer from another address, so the id alone is the second choice.
        const candidates = latest.get(`${id} ${to}>${from}`) ?? latest.get(String(id)) ?? [];
        const open = candidates.find((other) => fits(other) && !isSender(other.request)) ?? candidates.find(fits);
        const answered = candidates.findLast((other) => isSender(other.reply));
        const segment = `${id} ${from} ${segmentNumber}`;
        if (open) Object.assign(open, { reply: recorded, result: { actions, error } });
        else if (!answered)
          add(
            { id, actions: [], reply: recorded, result: { actions, error }, isFromGateway: false },
            `${id} ${to}>${from}`,
          );
        else if (segmentNumber !== undefined && !segments.has(segment))
          answered.result!.actions = [...(answered.result!.actions ?? []), ...(actions ?? [])];
        if (segmentNumber !== undefined) segments.add(segment);
      }
    }
  }
  return all;
}

/** Scores the evidence that a gateway sent the request. It is negative for a controller. Both send ServiceChange. */
function gatewayScore(transaction: RecordedTransaction): number {
  const command = firstCommand(transaction);
  if (!command) return transaction.request ? -1 : 0;
  if (command.kind === 'notify') return 10;
  if (command.kind !== 'serviceChange')
    return command.kind === 'auditValue' && firstError(transaction.result ?? {}) ? -1 : -10;
  const { services } = command;
  if (services && 'method' in services && services.mgcIdToTry) return -5;
  return services?.version === undefined && services?.profile === undefined ? 1 : 5;
}

/** A gateway may register without a port in its MID, and write one later. Both are its own if the host has no other. */
function portAdder(mids: Mid[]): (mid: Mid) => Mid {
  const ofHost = new Map<string, Map<number, Mid>>();
  for (const mid of mids)
    if ('port' in mid && mid.port !== undefined)
      entryOf(ofHost, midKey({ ...mid, port: undefined }), () => new Map<number, Mid>()).set(mid.port, mid);
  return (mid) => {
    const found = ofHost.get(midKey(mid));
    return found?.size === 1 ? [...found.values()][0]! : mid;
  };
}

/** Lists the gateways of a recording, the busiest first. */
export function gatewaysIn(messages: readonly RecordedMessage[]): RecordedGateway[] {
  const transactions = transactionsIn(messages);
  const scores = new Map<string, number>();
  const keyOf = (recorded: RecordedMessage): string => `${midKey(recorded.message.mid)} ${endsOf(recorded)[0]}`;
  const scoreOf = (recorded?: RecordedMessage): number => (recorded ? (scores.get(keyOf(recorded)) ?? 0) : 0);
  for (const transaction of transactions) {
    const { request, reply } = transaction;
    if (request) scores.set(keyOf(request), scoreOf(request) + gatewayScore(transaction));
    if (reply) scores.set(keyOf(reply), scoreOf(reply) - gatewayScore(transaction));
  }
  const midsAt = new Map<string, Mid>();
  const ownMids: Mid[] = [];
  for (const transaction of transactions) {
    const { request, reply } = transaction;
    const score = gatewayScore(transaction);
    transaction.isFromGateway = (Math.abs(score) === 10 ? score : scoreOf(request) - scoreOf(reply) || score) > 0;
    const own = transaction.isFromGateway ? request : reply;
    if (!own) continue;
    midsAt.set(endsOf(own)[0], own.message.mid);
    ownMids.push(own.message.mid);
  }
  const gateways = new Map<string, RecordedGateway>();
  const withPort = portAdder(ownMids);
  for (const transaction of transactions) {
    const { request, reply, isFromGateway } = transaction;
    const [own, other] = isFromGateway ? [request, reply] : [reply, request];
    const written = own?.message.mid ?? midsAt.get(endsOf(other!)[1]);
    const mid = written && withPort(written);
    const address = own ? own.path?.source : other!.path?.destination;
    const name = mid ? formatMid(mid) : address ? formatAddress(address) : 'the gateway';
    entryOf(gateways, name.toLowerCase(), () => ({ name, mid, address, transactions: [] })).transactions.push(
      transaction,
    );
  }
  return [...gateways.values()].sort((a, b) => b.transactions.length - a.transactions.length);
}

/** One command on one termination, with its reply. */
export interface RecordedCommand {
  readonly kind: CommandKind;
  readonly asked?: CommandRequest;
  /** The ids in the request. */
  readonly askedContext?: number;
  readonly askedName?: string;
  /** The ids in the reply or, without one, in the request. */
  readonly contextId: number;
  readonly name: string;
  readonly reply?: CommandReply;
  readonly descriptors: ReplyDescriptor[];
  readonly error?: number;
}

export function idsIn(command: CommandRequest | CommandReply): TerminationId[] {
  return command.terminations ?? ('termination' in command && command.termination ? [command.termination] : []);
}

export const hasChoose = (name = ''): boolean => /\$|^x[\da-f]+_w[0-7]/i.test(name);
export const hasWildcard = (name = ''): boolean => /[$*]|^x[\da-f]+_w/i.test(name);

/** The request of a reply is looked for among this many. */
const MAX_LOOKAHEAD = 256;

/** Lists the commands of a transaction. A wildcard gives one for each reply. Those after a failure are left out. */
export function commandsOf({ actions, result }: Pick<RecordedTransaction, 'actions' | 'result'>): RecordedCommand[] {
  const asked = actions.flatMap(({ contextId, commands }) =>
    commands.flatMap((command) =>
      idsIn(command).map((id) => ({
        kind: command.kind,
        asked: command,
        askedContext: contextId,
        askedName: terminationName(id),
      })),
    ),
  );
  const unanswered = (each: (typeof asked)[number], error?: number): RecordedCommand => ({
    ...each,
    contextId: each.askedContext,
    name: each.askedName,
    descriptors: [],
    error,
  });
  if (!result) return asked.map((each) => unanswered(each));
  const found: RecordedCommand[] = [];
  let next = 0;
  for (const { contextId, commands, error: actionError } of result.actions ?? [
    { contextId: 0, commands: [], error: result.error },
  ]) {
    for (const reply of commands) {
      const descriptors = ('descriptors' in reply && reply.descriptors) || [];
      const error = firstError({ actions: [{ contextId, commands: [reply] }] })?.code;
      const ids = ('contextTerminations' in reply && reply.contextTerminations) || idsIn(reply);
      for (const name of ids.length > 0 ? ids.map(terminationName) : ['']) {
        const offset = asked
          .slice(next, next + MAX_LOOKAHEAD)
          .findIndex(
            ({ kind, askedContext, askedName }) =>
              kind === reply.kind &&
              (askedContext === contextId || askedContext >= CHOOSE_CONTEXT) &&
              (name === '' || hasWildcard(askedName) || sameName(askedName, name)),
          );
        const request = offset < 0 ? undefined : asked[next + offset]!;
        if (request)
          next += offset + (request.askedName.includes('*') || request.askedContext === ALL_CONTEXTS ? 0 : 1);
        found.push({
          ...request,
          kind: reply.kind,
          contextId,
          name: name || (request?.askedName ?? ''),
          reply,
          descriptors,
          error,
        });
      }
    }
    if (actionError && asked[next]) found.push(unanswered(asked[next]!, actionError.code));
  }
  return found;
}

/** One key of the profile, with the comment that says whether it was seen or guessed. */
export interface LearnedKey {
  readonly path: string[];
  /** Without a value, only the comment is written. */
  readonly value?: unknown;
  readonly comment: string;
  /** The key is written as a comment, for the user to switch on. */
  readonly isOff?: boolean;
  /** The key is kept only if the self-check is worse without it. */
  readonly isOnTrial?: boolean;
}

/** Returns the distinct values, the commonest first. */
export function byFrequency<Value>(values: readonly Value[]): Value[] {
  const counts = new Map<string, { value: Value; count: number }>();
  for (const value of values) entryOf(counts, JSON.stringify(value), () => ({ value, count: 0 })).count++;
  return [...counts.values()].sort((a, b) => b.count - a.count).map(({ value }) => value);
}
