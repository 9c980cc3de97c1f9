// Makes a seed the sending gateway's own message.
import type { CommandReply, CommandRequest } from '../h248/model/commands.js';
import { isSpecificContext, type Message, type Transaction } from '../h248/model/message.js';
import { isRoot, terminationName, type TerminationId } from '../h248/model/termination-id.js';
import { scramble } from '../support/random.js';
import type { CaseSender } from './case.js';

/** Writes one of the sender's ids into its place. */
type Filler = (sender: CaseSender) => void;

/** An id for a further transaction of the message that has `id`, far from those that the sender counts through. */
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
      // The sender's latest requests are the ones whose replies the target still keeps.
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

/** Each call writes a sender's ids into this very message, which must share no part with another. */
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
