// Messages, transactions, actions and context properties.
import type { PreparedRequest } from '../../codec.js';
import {
  ALL_CONTEXTS,
  CHOOSE_CONTEXT,
  NULL_CONTEXT,
  type AckRange,
  type ActionReply,
  type ActionRequest,
  type AuthenticationHeader,
  type ContextAudit,
  type ContextProperties,
  type Message,
  type MessageHeader,
  type SegmentReply,
  type Topology,
  type Transaction,
  type TransactionReply,
} from '../../model/message.js';
import { Char } from '../characters.js';
import { printer as p } from '../printer.js';
import { FLOW_EXTENSIONS, FLOWS, Token } from '../tokens.js';
import { writeAuditedProperty } from './audit.js';
import { writeError, writeErrorItem, writeMid, writeProperty, writeTerminationId } from './basics.js';
import { writeCommandReply, writeCommandRequest } from './commands.js';

function writeContextId(id: number): void {
  if (id === NULL_CONTEXT) p.char(Char.dash);
  else if (id === CHOOSE_CONTEXT) p.char(Char.dollar);
  else if (id === ALL_CONTEXTS) p.char(Char.star);
  else p.number(id);
}

function writeTriple({ from, to, direction, streamId, extension }: Topology): void {
  writeTerminationId(from);
  p.item();
  writeTerminationId(to);
  p.item();
  if (direction === undefined && extension !== undefined) p.oneOf(FLOW_EXTENSIONS, extension);
  else p.oneOf(FLOWS, direction ?? 'oneway');
  p.assignNumber(Token.Stream, streamId);
  if (direction === undefined || extension === undefined) return;
  p.item();
  p.oneOf(FLOW_EXTENSIONS, extension);
}

function writeEmergency(isEmergency: boolean): void {
  p.token(isEmergency ? Token.Emergency : Token.EmergencyOff);
}

function writeContextProperties(context: ContextProperties): void {
  p.assignNumber(Token.Priority, context.priority);
  if (context.emergency !== undefined) {
    p.item();
    writeEmergency(context.emergency);
  }
  if (context.topology) {
    p.item(Token.Topology);
    p.list(context.topology, writeTriple);
  }
  p.assignSwitch(Token.IEPSCall, context.ieps);
  if (context.properties?.length) {
    p.item(Token.ContextAttr);
    p.list(context.properties, writeProperty);
  }
  if (context.contextList) {
    p.item(Token.ContextAttr);
    p.open();
    p.assign(Token.ContextList);
    p.inline('{}', context.contextList, writeContextId);
    p.close();
  }
}

function writeContextAudit(audit: ContextAudit): void {
  p.item(Token.ContextAudit);
  p.open();
  if (audit.topology) p.item(Token.Topology);
  if (audit.emergency) p.item(Token.Emergency);
  if (audit.priority) p.item(Token.Priority);
  if (audit.ieps) p.item(Token.IEPSCall);
  for (const property of audit.properties ?? []) {
    if (property.selector) {
      p.item(Token.ContextAttr);
      p.list([property], writeAuditedProperty);
    } else {
      p.item();
      writeAuditedProperty(property);
    }
  }
  p.assignNumber(Token.Priority, audit.selectPriority);
  if (audit.selectEmergency !== undefined) {
    p.assign(Token.EmergencyValue);
    writeEmergency(audit.selectEmergency);
  }
  p.assignSwitch(Token.IEPSCall, audit.selectIeps);
  if (audit.selectLogic) p.item(audit.selectLogic.kind === 'or' ? Token.ORLgc : Token.ANDLgc);
  p.close();
}

/** Opens the action's braces, and returns the position before them. */
function beginAction({ contextId, context }: ActionRequest | ActionReply): number {
  p.token(Token.Context);
  p.operator();
  writeContextId(contextId);
  const start = p.at;
  p.open();
  if (context) writeContextProperties(context);
  return start;
}

function writeActionRequest(action: ActionRequest): void {
  const start = beginAction(action);
  if (action.contextAudit) writeContextAudit(action.contextAudit);
  p.items(action.commands, writeCommandRequest);
  p.closeUnlessEmpty(start);
  if (p.at === start) p.fail('an action of a request is empty');
}

function writeActionReply(action: ActionReply): void {
  const start = beginAction(action);
  p.items(action.commands, writeCommandReply);
  writeErrorItem(action.error);
  p.closeUnlessEmpty(start);
}

export function writeActions(actions: ActionRequest[]): void {
  if (actions.length === 0) p.fail('a request has no action');
  p.list(actions, writeActionRequest);
}

function writeId(token: Token, id: number): void {
  p.token(token);
  p.operator();
  p.number(id);
}

function writeSegment({ segmentNumber, segmentationComplete }: TransactionReply | SegmentReply): void {
  if (segmentNumber === undefined) return;
  p.char(Char.slash);
  p.number(segmentNumber);
  if (!segmentationComplete) return;
  p.char(Char.slash);
  p.token(Token.END);
}

function writeReply(reply: TransactionReply): void {
  if (!reply.error && !reply.actions?.length) p.fail('a reply has neither an error nor an action');
  writeId(Token.Reply, reply.id);
  writeSegment(reply);
  p.open();
  if (reply.immAckRequired) p.item(Token.ImmAckRequired);
  if (reply.error) writeErrorItem(reply.error);
  else p.items(reply.actions!, writeActionReply);
  p.close();
}

function writeAckRange({ first, last }: AckRange): void {
  p.number(first);
  if (last === undefined) return;
  p.char(Char.dash);
  p.number(last);
}

export function writeTransaction(transaction: Transaction): void {
  switch (transaction.kind) {
    case 'request':
      writeId(Token.Transaction, transaction.id);
      writeActions(transaction.actions);
      break;
    case 'reply':
      writeReply(transaction);
      break;
    case 'pending':
      writeId(Token.Pending, transaction.id);
      p.open();
      p.close();
      break;
    case 'ack':
      if (transaction.ranges.length === 0) p.fail('an acknowledgement has no id');
      p.token(Token.TransactionResponseAck);
      p.list(transaction.ranges, writeAckRange);
      break;
    case 'segmentReply':
      writeId(Token.Segment, transaction.id);
      // The grammar allows no white space after it.
      return writeSegment(transaction);
    default:
      p.failText(String((transaction as { kind: unknown }).kind), 'is not a kind of transaction');
  }
  if (p.isPretty) p.char(Char.lf);
}

export function writePreparedRequest({ id, actions }: PreparedRequest): void {
  writeId(Token.Transaction, id);
  p.octets(actions);
  if (p.isPretty) p.char(Char.lf);
}

function writeAuthentication({ securityParmIndex, sequenceNumber, data }: AuthenticationHeader): void {
  p.token(Token.Authentication);
  p.operator();
  p.word(`0x${securityParmIndex}`);
  p.char(Char.colon);
  p.word(`0x${sequenceNumber}`);
  p.char(Char.colon);
  p.word(`0x${data}`);
  p.char(Char.lf);
}

export function writeHeader({ version, mid }: MessageHeader): void {
  p.token(Token.MEGACO);
  p.char(Char.slash);
  p.number(version);
  p.char(Char.space);
  writeMid(mid);
  p.char(Char.lf);
}

export function writeMessage(message: Message): void {
  if (message.authentication) writeAuthentication(message.authentication);
  writeHeader(message);
  if (message.error) return writeError(message.error);
  if (!message.transactions?.length) p.fail('a message has neither an error nor a transaction');
  for (const transaction of message.transactions) {
    p.endWord();
    writeTransaction(transaction);
  }
}
