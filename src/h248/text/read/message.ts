// Messages, transactions and actions.
import { append } from '../../append.js';
import { ErrorCode } from '../../error-codes.js';
import { UINT16, UINT32 } from '../../limits.js';
import type {
  AckRange,
  ActionReply,
  ActionRequest,
  AuthenticationHeader,
  Message,
  SegmentReply,
  Transaction,
  TransactionReply,
  TransactionRequest,
} from '../../model/message.js';
import { Char } from '../characters.js';
import { scanner as s } from '../scanner.js';
import { COMMANDS, Token } from '../tokens.js';
import { readError, readMid } from './basics.js';
import { readCommandReply, readCommandRequest } from './commands.js';
import { readContextAudit, readContextId, readContextProperty } from './context.js';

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
      return s.at > end ? version : s.unexpected('white space');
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
