// Messages, transactions and actions.
import type { PreparedRequest } from '../../codec.js';
import type {
  AckRange,
  ActionReply,
  ActionRequest,
  AuthenticationHeader,
  Message,
  MessageHeader,
  SegmentReply,
  Transaction,
  TransactionReply,
} from '../../model/message.js';
import { Char } from '../characters.js';
import type { Printer } from '../printer.js';
import { Token } from '../tokens.js';
import { writeError, writeErrorItem, writeMid } from './basics.js';
import { writeCommandReply, writeCommandRequest } from './commands.js';
import { writeContextAudit, writeContextId, writeContextProperties } from './context.js';

/** Opens the action's braces, and gives the position before them. */
function beginAction(p: Printer, { contextId, context }: ActionRequest | ActionReply): number {
  p.token(Token.Context);
  p.operator();
  writeContextId(p, contextId);
  const start = p.at;
  p.open();
  if (context) writeContextProperties(p, context);
  return start;
}

function writeActionRequest(p: Printer, action: ActionRequest): void {
  const start = beginAction(p, action);
  if (action.contextAudit) writeContextAudit(p, action.contextAudit);
  p.items(action.commands, writeCommandRequest);
  p.closeUnlessEmpty(start);
  if (p.at === start) p.fail('an action of a request is empty');
}

function writeActionReply(p: Printer, action: ActionReply): void {
  const start = beginAction(p, action);
  p.items(action.commands, writeCommandReply);
  writeErrorItem(p, action.error);
  p.closeUnlessEmpty(start);
}

export function writeActions(p: Printer, actions: ActionRequest[]): void {
  if (actions.length === 0) p.fail('a request has no action');
  p.list(actions, writeActionRequest);
}

function writeId(p: Printer, token: Token, id: number): void {
  p.token(token);
  p.operator();
  p.number(id);
}

function writeSegment(p: Printer, { segmentNumber, segmentationComplete }: TransactionReply | SegmentReply): void {
  if (segmentNumber === undefined) return;
  p.char(Char.slash);
  p.number(segmentNumber);
  if (!segmentationComplete) return;
  p.char(Char.slash);
  p.token(Token.END);
}

function writeReply(p: Printer, reply: TransactionReply): void {
  if (!reply.error && !reply.actions?.length) p.fail('a reply has neither an error nor an action');
  writeId(p, Token.Reply, reply.id);
  writeSegment(p, reply);
  p.open();
  if (reply.immAckRequired) p.item(Token.ImmAckRequired);
  if (reply.error) writeErrorItem(p, reply.error);
  else p.items(reply.actions!, writeActionReply);
  p.close();
}

function writeAckRange(p: Printer, { first, last }: AckRange): void {
  p.number(first);
  if (last === undefined) return;
  p.char(Char.dash);
  p.number(last);
}

export function writeTransaction(p: Printer, transaction: Transaction): void {
  switch (transaction.kind) {
    case 'request':
      writeId(p, Token.Transaction, transaction.id);
      writeActions(p, transaction.actions);
      break;
    case 'reply':
      writeReply(p, transaction);
      break;
    case 'pending':
      writeId(p, Token.Pending, transaction.id);
      p.open();
      p.close();
      break;
    case 'ack':
      if (transaction.ranges.length === 0) p.fail('an acknowledgement has no id');
      p.token(Token.TransactionResponseAck);
      p.list(transaction.ranges, writeAckRange);
      break;
    case 'segmentReply':
      writeId(p, Token.Segment, transaction.id);
      // The grammar allows no white space after it.
      return writeSegment(p, transaction);
  }
  if (p.isPretty) p.char(Char.lf);
}

export function writePreparedRequest(p: Printer, { id, actions }: PreparedRequest): void {
  writeId(p, Token.Transaction, id);
  p.octets(actions);
  if (p.isPretty) p.char(Char.lf);
}

function writeAuthentication(p: Printer, { securityParmIndex, sequenceNumber, data }: AuthenticationHeader): void {
  p.token(Token.Authentication);
  p.operator();
  p.word(`0x${securityParmIndex}`);
  p.char(Char.colon);
  p.word(`0x${sequenceNumber}`);
  p.char(Char.colon);
  p.word(`0x${data}`);
  p.char(Char.lf);
}

export function writeHeader(p: Printer, { version, mid }: MessageHeader): void {
  p.token(Token.MEGACO);
  p.char(Char.slash);
  p.number(version);
  p.char(Char.space);
  writeMid(p, mid);
  p.char(Char.lf);
}

export function writeMessage(p: Printer, message: Message): void {
  if (message.authentication) writeAuthentication(p, message.authentication);
  writeHeader(p, message);
  if (message.error) return writeError(p, message.error);
  if (!message.transactions?.length) p.fail('a message has neither an error nor a transaction');
  for (const transaction of message.transactions) {
    p.endWord();
    writeTransaction(p, transaction);
  }
}
