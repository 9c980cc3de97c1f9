import type { CommandReply, CommandRequest } from '../h248/model/commands.js';
import { isSpecificContext, type Message, type MessageHeader, type Transaction } from '../h248/model/message.js';
import { isRoot, terminationName, type TerminationId } from '../h248/model/termination-id.js';
import { scramble } from '../support/random.js';
import type { MutatorGroup } from './groups.js';

/** The sending gateway's ids, which replace the seed's. If one is left out, the seed's stays. */
export interface CaseSender extends MessageHeader {
  /** This id must be new. Further transactions in the message get scattered ids from 2^31 up. */
  transactionId: number;
  /** One of the gateway's circuits, and the wildcard for its group (`TDM_1/*`). */
  circuit?: TerminationId;
  circuitGroup?: TerminationId;
  contextId?: number;
  termination?: TerminationId;
  /** The request ids of the Events descriptors on `termination` and on ROOT. */
  requestId?: number;
  rootRequestId?: number;
}

/** A valid message that cases start from. */
export interface Seed {
  readonly name: string;
  readonly message: Message;
  /** The state of a gateway that would send it. */
  readonly from: 'unregistered' | 'registered' | 'call';
}

/** A case's rows in the coverage tables. A stacked case has those of its last change. */
export interface CaseLabel {
  readonly group: MutatorGroup | 'pairs' | 'words';
  readonly mutator: string;
  readonly field: string;
}

export interface Case extends CaseLabel {
  /** `seed/field/mutator:value`, and `+field/mutator:value` for each further change. */
  readonly name: string;
  /** The name in pieces. Keeping these is much cheaper than building the name. */
  readonly nameParts: readonly string[];
  readonly bytes: Uint8Array;
  /** No reading of H.248 allows the request, so a reply without an error is a fault. */
  readonly plainlyInvalid: boolean;
}

type Filler = (sender: CaseSender) => void;

/** Returns an id for a further transaction in a message, far from the ids that the sender uses. */
export function otherTransactionId(id: number, index: number): number {
  return (scramble(scramble(id) + index) | 0xc0000000) >>> 0;
}

function terminationFillers(id: TerminationId, isInCall: boolean, set: (own: TerminationId) => void): Filler[] {
  const name = terminationName(id);
  if (name.endsWith('/*')) return [(sender) => set(sender.circuitGroup ?? id)];
  if (isRoot(id) || name.length === 1 || /[$*]$/.test(name)) return [];
  return [(sender) => set((isInCall ? sender.termination : undefined) ?? sender.circuit ?? id)];
}

function commandFillers(command: CommandRequest | CommandReply, isInCall: boolean): Filler[] {
  if ('termination' in command && command.termination !== undefined)
    return terminationFillers(command.termination, isInCall, (own) => (command.termination = own));
  const { terminations = [] } = command;
  const [first] = terminations;
  const fillers =
    terminations.length === 1 ? terminationFillers(first!, isInCall, (own) => (terminations[0] = own)) : [];
  const events = 'observedEvents' in command ? command.observedEvents : undefined;
  if (!events) return fillers;
  const { requestId } = events;
  const isOnRoot = first !== undefined && isRoot(first);
  return [
    ...fillers,
    (sender) => (events.requestId = (isOnRoot ? sender.rootRequestId : sender.requestId) ?? requestId),
  ];
}

function transactionFillers(transaction: Transaction, index: number, isMain: boolean): Filler[] {
  if (transaction.kind === 'ack') {
    return transaction.ranges.map((range) => (sender) => {
      // The target still holds the replies to the sender's latest requests.
      range.first = Math.max(sender.transactionId - 1, 2);
      if (range.last !== undefined) range.last = range.first--;
    });
  }
  const fillers: Filler[] = [
    ({ transactionId: id }) => (transaction.id = isMain ? id : otherTransactionId(id, -1 - index)),
  ];
  for (const action of ('actions' in transaction && transaction.actions) || []) {
    const { contextId } = action;
    const isInCall = isSpecificContext(contextId);
    if (isInCall) fillers.push((sender) => (action.contextId = sender.contextId ?? contextId));
    for (const command of action.commands) fillers.push(...commandFillers(command, isInCall));
  }
  return fillers;
}

/** Returns a function that writes a sender's ids into this message, which must share no part with another. */
export function binderOf(message: Message): (sender: CaseSender) => Message {
  const { transactions = [] } = message;
  const main = Math.max(
    transactions.findIndex(({ kind }) => kind === 'request'),
    0,
  );
  const fillers = transactions.flatMap((transaction, index) => transactionFillers(transaction, index, index === main));
  return (sender) => {
    message.version = sender.version;
    message.mid = sender.mid;
    for (const fill of fillers) fill(sender);
    return message;
  };
}
