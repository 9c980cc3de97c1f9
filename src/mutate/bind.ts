// Makes a seed the sending gateway's own message.
import type { CommandReply, CommandRequest } from '../h248/model/commands.js';
import { CHOOSE_CONTEXT, NULL_CONTEXT } from '../h248/model/message.js';
import type { ActionReply, ActionRequest, Message, Transaction } from '../h248/model/message.js';
import { isRoot, terminationName, type TerminationId } from '../h248/model/termination-id.js';
import { scramble } from '../support/random.js';
import type { Sender } from './case.js';

/** An id for a further transaction of the message that has `id`, far from those that the sender counts through. */
export function otherTransactionId(id: number, index: number): number {
  return (scramble(scramble(id) + index) | 0xc0000000) >>> 0;
}

function ownTermination(id: TerminationId, isInCall: boolean, sender: Sender): TerminationId {
  const name = terminationName(id);
  if (isRoot(id) || name.length === 1 || name.endsWith('$')) return id;
  if (name.endsWith('*')) return name.endsWith('/*') ? (sender.circuitGroup ?? id) : id;
  return (isInCall ? sender.termination : undefined) ?? sender.circuit ?? id;
}

function ownCommand<Command extends CommandRequest | CommandReply>(
  command: Command,
  isInCall: boolean,
  sender: Sender,
): Command {
  const own: CommandRequest | CommandReply = Object.assign({}, command);
  if ('termination' in own && own.termination !== undefined) {
    own.termination = ownTermination(own.termination, isInCall, sender);
  } else if (own.terminations?.length === 1) {
    own.terminations = [ownTermination(own.terminations[0]!, isInCall, sender)];
  }
  if ('observedEvents' in own) {
    const [first] = own.terminations;
    const requestId = first !== undefined && isRoot(first) ? sender.rootRequestId : sender.requestId;
    if (requestId !== undefined) own.observedEvents = { requestId, events: own.observedEvents.events };
  }
  return own as Command;
}

function ownAction<Action extends ActionRequest | ActionReply>(action: Action, sender: Sender): Action {
  const isInCall = action.contextId !== NULL_CONTEXT && action.contextId < CHOOSE_CONTEXT;
  const commands = action.commands.map((command) => ownCommand(command, isInCall, sender));
  return { ...action, contextId: (isInCall ? sender.contextId : undefined) ?? action.contextId, commands };
}

function ownTransaction(transaction: Transaction, id: number, sender: Sender): Transaction {
  switch (transaction.kind) {
    case 'request':
      return { kind: 'request', id, actions: transaction.actions.map((action) => ownAction(action, sender)) };
    case 'reply':
      return { ...transaction, id, actions: transaction.actions?.map((action) => ownAction(action, sender)) };
    case 'ack': {
      // The sender's latest requests are the ones whose replies the target still keeps.
      const last = Math.max(sender.transactionId - 1, 2);
      const ranges = transaction.ranges.map((old) =>
        old.last === undefined ? { first: last } : { first: last - 1, last },
      );
      return { kind: 'ack', ranges };
    }
    default:
      return { ...transaction, id };
  }
}

export function bind({ authentication, error, transactions }: Message, sender: Sender): Message {
  const { version, mid, transactionId } = sender;
  const first = transactions?.findIndex(({ kind }) => kind === 'request') ?? 0;
  const own = transactions?.map((transaction, index) =>
    ownTransaction(
      transaction,
      index === Math.max(first, 0) ? transactionId : otherTransactionId(transactionId, -1 - index),
      sender,
    ),
  );
  return { authentication, version, mid, error, transactions: own };
}
