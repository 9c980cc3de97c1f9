// Messages, transactions, actions and context properties.
import { append } from '../../append.js';
import { ErrorCode } from '../../error-codes.js';
import { UINT16, UINT32 } from '../../limits.js';
import {
  ALL_CONTEXTS,
  CHOOSE_CONTEXT,
  isSpecificContext,
  NULL_CONTEXT,
  type AckRange,
  type ActionReply,
  type ActionRequest,
  type AuthenticationHeader,
  type ContextAudit,
  type ContextProperties,
  type Message,
  type SegmentReply,
  type Topology,
  type Transaction,
  type TransactionReply,
  type TransactionRequest,
} from '../../model/message.js';
import { Char } from '../characters.js';
import { scanner as s } from '../scanner.js';
import { COMMANDS, FLOW_EXTENSIONS, FLOWS, Token } from '../tokens.js';
import { readAuditedProperty } from './audit.js';
import {
  lastItemName,
  lastTerminationId,
  readError,
  readList,
  readMid,
  readParameter,
  readTerminationId,
} from './basics.js';
import { readCommandReply, readCommandRequest } from './commands.js';

/** Absent keys are set too, so that the object always has the same hidden class. */
function noProperties(): ContextProperties {
  return {
    priority: undefined,
    emergency: undefined,
    topology: undefined,
    ieps: undefined,
    properties: undefined,
    contextList: undefined,
  };
}

function readContextId(): number {
  if (s.take(Char.dash)) return NULL_CONTEXT;
  if (s.take(Char.dollar)) return CHOOSE_CONTEXT;
  if (s.take(Char.star)) return ALL_CONTEXTS;
  const start = s.at;
  const id = s.number(UINT32);
  return isSpecificContext(id) ? id : s.fail(`context id ${id} is reserved, and must be written as -, $ or *`, start);
}

/** Reads the rest of a topology triple, whose first word was just read. */
function readTriple(): Topology {
  const from = lastTerminationId();
  s.expect(Char.comma);
  const to = readTerminationId();
  s.expect(Char.comma);
  const token = s.keyword();
  const extension = FLOW_EXTENSIONS.nameOf(token);
  return extension
    ? { from, to, extension }
    : { from, to, direction: FLOWS.nameOf(token) ?? s.unexpectedWord(FLOWS.description) };
}

/** One flat list holds all the triples, each followed by its stream and extension if it has them. */
function readTopology(): Topology[] {
  let triples: Topology[] = [];
  if (!s.open()) return triples;
  do {
    const last = triples.at(-1);
    const token = s.keyword();
    const extension = FLOW_EXTENSIONS.nameOf(token);
    if (last && token === Token.Stream && s.peek() === Char.equals) {
      last.streamId = s.assignedNumber(UINT16);
    } else if (last && extension) {
      last.extension = extension;
    } else {
      triples = append(triples, readTriple());
    }
  } while (s.more());
  return triples;
}

function readContextAttributes(context: ContextProperties): void {
  s.expect(Char.open);
  do {
    if (s.keyword() === Token.ContextList) {
      s.once(context.contextList);
      s.expect(Char.equals);
      context.contextList = readList(readContextId);
    } else {
      const name = lastItemName('ContextList or a property');
      context.properties = append(context.properties ?? [], readParameter(name));
    }
  } while (s.more());
}

/** Reads the context property that this keyword starts. False if it starts none. */
function readContextProperty(token: Token, action: { context?: ContextProperties }): boolean {
  switch (token) {
    case Token.Priority:
      s.once(action.context?.priority);
      (action.context ??= noProperties()).priority = s.assignedNumber(UINT16);
      return true;
    case Token.Emergency:
    case Token.Embed: // RFC 3015 shortened Emergency to EM.
    case Token.EmergencyOff:
      s.once(action.context?.emergency);
      (action.context ??= noProperties()).emergency = token !== Token.EmergencyOff;
      return true;
    case Token.Topology:
      s.once(action.context?.topology);
      (action.context ??= noProperties()).topology = readTopology();
      return true;
    case Token.IEPSCall:
      s.once(action.context?.ieps);
      (action.context ??= noProperties()).ieps = s.assignedSwitch();
      return true;
    case Token.ContextAttr:
      readContextAttributes((action.context ??= noProperties()));
      return true;
    default:
      return false;
  }
}

function readEmergencyValue(): boolean {
  s.expect(Char.equals);
  const token = s.keyword();
  return token === Token.Emergency || (token !== Token.EmergencyOff && s.unexpectedWord('Emergency or EmergencyOff'));
}

function readContextAuditItems(audit: ContextAudit, depth: number): void {
  if (!s.open()) return;
  do {
    const token = s.keyword();
    const isSelector = s.peek() === Char.equals;
    if (token === Token.Topology) audit.topology = true;
    else if (token === Token.Emergency) audit.emergency = true;
    else if (token === Token.EmergencyValue) audit.selectEmergency = readEmergencyValue();
    else if (token === Token.Priority && isSelector) audit.selectPriority = s.assignedNumber(UINT16);
    else if (token === Token.Priority) audit.priority = true;
    else if (token === Token.IEPSCall && isSelector) audit.selectIeps = s.assignedSwitch();
    else if (token === Token.IEPSCall) audit.ieps = true;
    else if (token === Token.ANDLgc || token === Token.ORLgc)
      audit.selectLogic = { kind: token === Token.ORLgc ? 'or' : 'and' };
    else if (token === Token.ContextAttr && depth < 2) readContextAuditItems(audit, depth + 1);
    else audit.properties = append(audit.properties ?? [], readAuditedProperty('something of a context to audit'));
  } while (s.more());
}

/** Reads what follows the keyword ContextAudit. */
function readContextAudit(): ContextAudit {
  const audit: ContextAudit = {
    topology: undefined,
    emergency: undefined,
    priority: undefined,
    ieps: undefined,
    properties: undefined,
    selectPriority: undefined,
    selectEmergency: undefined,
    selectIeps: undefined,
    selectLogic: undefined,
  };
  readContextAuditItems(audit, 0);
  return audit;
}

function beginAction(action: ActionRequest | ActionReply): void {
  s.expectKeyword(Token.Context, ErrorCode.actionSyntax);
  s.progress.beginAction(action);
  s.expect(Char.equals);
  action.contextId = readContextId();
}

function readActionRequest(): ActionRequest {
  const action: ActionRequest = { contextId: 0, context: undefined, contextAudit: undefined, commands: [] };
  beginAction(action);
  s.expect(Char.open);
  do {
    const token = s.keyword();
    if (token === Token.ContextAudit) {
      s.once(action.contextAudit);
      action.contextAudit = readContextAudit();
    } else if (!readContextProperty(token, action)) {
      if (s.wordEnd > s.wordStart) s.progress.beginCommand();
      action.commands = append(action.commands, readCommandRequest(COMMANDS.nameOf(token)));
    }
  } while (s.more());
  return action;
}

function readActionReply(): ActionReply {
  const action: ActionReply = { contextId: 0, error: undefined, context: undefined, commands: [] };
  beginAction(action);
  if (!s.mayOpen()) return action;
  do {
    const token = s.keyword();
    if (token === Token.Error) {
      s.once(action.error);
      action.error = readError();
    } else if (!readContextProperty(token, action)) {
      if (s.wordEnd > s.wordStart) s.progress.beginCommand();
      action.commands = append(action.commands, readCommandReply(COMMANDS.nameOf(token)));
    }
  } while (s.more());
  return action;
}

function readRequest(): TransactionRequest {
  const request: TransactionRequest = { kind: 'request', id: 0, actions: [] };
  s.progress.beginTransaction(request);
  const id = s.assignedNumber(UINT32);
  s.expect(Char.open);
  request.id = id;
  do request.actions = append(request.actions, readActionRequest());
  while (s.more());
  return request;
}

/** Reads `= id`, and any `/segment` and `/END` after it. */
function readSegmentedId(transaction: TransactionReply | SegmentReply): void {
  s.progress.beginTransaction(transaction);
  s.expect(Char.equals);
  transaction.id = s.tightNumber(UINT32);
  if (s.takeTight(Char.slash)) {
    transaction.segmentNumber = s.tightNumber(UINT16);
    if (s.takeTight(Char.slash)) {
      if (!s.takeTight('&'.charCodeAt(0))) s.expectKeyword(Token.END);
      transaction.segmentationComplete = true;
    }
  } else if (transaction.kind === 'segmentReply') {
    s.unexpected("'/' and a segment number");
  }
  s.skipSpace();
}

function readReply(): TransactionReply {
  const reply: TransactionReply = { kind: 'reply', id: 0, actions: undefined };
  readSegmentedId(reply);
  s.expect(Char.open);
  let token = s.keyword();
  if (token === Token.ImmAckRequired) {
    reply.immAckRequired = true;
    s.expect(Char.comma);
    token = s.keyword();
  }
  if (token === Token.Error) {
    reply.error = readError();
    s.expect(Char.close);
  } else {
    s.unread();
    reply.actions = [];
    do reply.actions = append(reply.actions, readActionReply());
    while (s.more());
  }
  return reply;
}

function readAckRange(): AckRange {
  const first = s.tightNumber(UINT32);
  const range = s.takeTight(Char.dash) ? { first, last: s.tightNumber(UINT32) } : { first };
  s.skipSpace();
  return range;
}

function readTransaction(token: Token): Transaction {
  switch (token) {
    case Token.Transaction:
      return readRequest();
    case Token.Reply:
      return readReply();
    case Token.Pending: {
      s.progress.beginTransaction({ kind: 'pending' });
      const id = s.assignedNumber(UINT32);
      if (s.open()) s.unexpected("'}'");
      return { kind: 'pending', id };
    }
    case Token.TransactionResponseAck: {
      s.progress.beginTransaction({ kind: 'ack' });
      const ranges: AckRange[] = [];
      s.expect(Char.open);
      do ranges.push(readAckRange());
      while (s.more());
      return { kind: 'ack', ranges };
    }
    case Token.Segment: {
      const segmentReply: SegmentReply = { kind: 'segmentReply', id: 0, segmentNumber: 0 };
      readSegmentedId(segmentReply);
      return segmentReply;
    }
    default:
      s.progress.beginTransaction({});
      return s.unexpectedWord('a transaction');
  }
}

function readAuthentication(): AuthenticationHeader {
  s.expectKeyword(Token.Authentication);
  const field = (before: number, minOctets: number, maxOctets: number): string => {
    s.expect(before);
    const expected = `0x and ${minOctets === maxOctets ? '' : `${2 * minOctets} to `}${2 * maxOctets} hex digits`;
    const digits = /^0x((?:[\da-f]{2})+)$/i.exec(s.word(expected, 2 + 2 * maxOctets))?.[1] ?? '';
    return digits.length < 2 * minOctets ? s.unexpectedWord(expected) : digits.toLowerCase();
  };
  return {
    securityParmIndex: field(Char.equals, 4, 4),
    sequenceNumber: field(Char.colon, 4, 4),
    data: field(Char.colon, 12, 32),
  };
}

function isMegaco(word: string): boolean {
  return word === 'MEGACO' || word.toUpperCase() === 'MEGACO';
}

function readVersion(): number {
  const start = s.at;
  if (s.takeTight('!'.charCodeAt(0)) || isMegaco(s.slice(start, (s.at += 6)))) {
    if (s.takeTight(Char.slash)) {
      const at = s.at;
      const version = s.checkVersion(s.tightNumber(99), at);
      const end = s.at;
      s.skipSpace();
      // The grammar wants white space here, but some gateways leave it out before a MID in brackets.
      const isApart = s.at > end || s.peek() === Char.openBracket || s.peek() === '<'.charCodeAt(0);
      return isApart ? version : s.unexpected('white space');
    }
  }
  s.at = start;
  return s.unexpected('MEGACO/<version> or !/<version>');
}

export function readMessage(): Message {
  const message: Partial<Message> = {};
  s.progress.beginMessage(message);
  s.skipSpace();
  if ((s.peek() | 0x20) === 'a'.charCodeAt(0)) message.authentication = readAuthentication();
  message.version = s.version = readVersion();
  message.mid = readMid();
  const first = s.keyword();
  if (first === Token.Error) {
    message.error = { code: 0 }; // so that a fault inside it is known to be in a response
    message.error = readError();
    if (!s.isAtEnd()) s.unexpected('the end of the message');
  } else {
    message.transactions = [];
    message.transactions = [readTransaction(first)];
    // Some stacks count the NUL that ends their C string as part of the message.
    while (!s.isAtEnd() && !(s.peek() === 0 && s.at === s.size - 1)) {
      message.transactions.push(readTransaction(s.keyword()));
    }
  }
  return message as Message;
}
