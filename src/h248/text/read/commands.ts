// Commands and their replies.
import { append } from '../../append.js';
import { INPUT } from '../../buffers.js';
import { MAX_NAME_LENGTH, UINT16, UINT32 } from '../../limits.js';
import type { Audit } from '../../model/audit.js';
import type {
  AuditReply,
  Command,
  CommandKind,
  CommandReply,
  CommandRequest,
  Descriptor,
  ReplyDescriptor,
  ServiceChangeParms,
  ServiceChangeResult,
} from '../../model/commands.js';
import type { ServiceChangeAddress } from '../../model/mid.js';
import type { TerminationId } from '../../model/termination-id.js';
import type { ErrorDescriptor } from '../../model/values.js';
import { Char, isDigit } from '../characters.js';
import { scanner as s } from '../scanner.js';
import { AUDIT_ITEMS, COMMANDS, METHODS, Token } from '../tokens.js';
import { readAudit, readAuditItem } from './audit.js';
import {
  lastExtension,
  lastTerminationId,
  lastTimeStamp,
  readBraced,
  readError,
  readExtensible,
  readList,
  readMid,
  readOptionalList,
  readPackageItem,
  readParameter,
  readTerminationId,
  readTerminationIds,
  readValue,
} from './basics.js';
import { readDigitMap, readEventBuffer, readEvents, readObservedEvents, readSignals } from './events.js';
import { readMedia, readModem, readMux, readStatistics } from './media.js';

function readDescriptor(token: Token): Descriptor {
  switch (token) {
    case Token.Media:
      return readMedia();
    case Token.Events: {
      const { requestId, events } = readEvents();
      return { kind: 'events', requestId, events };
    }
    case Token.Signals:
      return { kind: 'signals', signals: readSignals() };
    case Token.Audit: {
      const { tokens, items } = readAudit();
      return { kind: 'audit', tokens, items };
    }
    case Token.Statistics:
      return { kind: 'statistics', statistics: readStatistics() };
    case Token.DigitMap:
      return { kind: 'digitMap', ...readDigitMap() };
    case Token.EventBuffer:
      return { kind: 'eventBuffer', events: readEventBuffer() };
    case Token.Modem:
      return readModem();
    case Token.Mux:
      return readMux();
    default:
      return s.unexpectedWord('a descriptor');
  }
}

function readNextDescriptor(): Descriptor {
  return readDescriptor(s.keyword());
}

function readDescriptors(): Descriptor[] {
  return readOptionalList(readNextDescriptor);
}

function readReplyDescriptor(token: Token): ReplyDescriptor {
  if (token === Token.Error) return { kind: 'error', ...readError() };
  if (token === Token.Packages) return { kind: 'packages', packages: readList(readPackageItem) };
  if (token === Token.ObservedEvents) return { kind: 'observedEvents', ...readObservedEvents() };
  return token === Token.Audit ? s.unexpectedWord('a descriptor') : readDescriptor(token);
}

/** A bare name says that the descriptor is empty. Events, Signals and EventBuffer have an empty form of their own. */
function readReplyDescriptors(): ReplyDescriptor[] {
  let descriptors: ReplyDescriptor[] = [];
  if (!s.mayOpen()) return descriptors;
  do {
    const token = s.keyword();
    const next = s.peek();
    const isBare =
      (next === Char.comma || next === Char.close) &&
      token !== Token.Events &&
      token !== Token.Signals &&
      token !== Token.EventBuffer;
    const empty = isBare ? AUDIT_ITEMS.nameOf(token) : undefined;
    const last = descriptors.at(-1);
    if (empty === undefined) descriptors = append(descriptors, readReplyDescriptor(token));
    else if (last?.kind === 'audit') last.tokens?.push(empty);
    else descriptors.push({ kind: 'audit', tokens: [empty] });
  } while (s.more());
  return descriptors;
}

const EXPECTED = 'a ServiceChange parameter';

function readAddress(): ServiceChangeAddress {
  s.expect(Char.equals);
  return isDigit(s.peek()) ? { kind: 'port', port: s.number(UINT16) } : readMid();
}

/** Reads a parameter that both the request and the reply may have. False if this word is not one. */
function readCommonParameter(token: Token, services: ServiceChangeResult): boolean {
  switch (token) {
    case Token.Version:
      s.once(services.version);
      services.version = s.assignedNumber(99);
      return true;
    case Token.Profile:
      s.once(services.profile);
      s.expect(Char.equals);
      services.profile = s.word('a profile', MAX_NAME_LENGTH + 3);
      return true;
    case Token.MgcIdToTry:
      s.once(services.mgcIdToTry);
      s.expect(Char.equals);
      services.mgcIdToTry = readMid();
      return true;
    case Token.ServiceChangeAddress:
      s.once(services.address);
      services.address = readAddress();
      return true;
    default: {
      const timeStamp = lastTimeStamp();
      if (timeStamp) services.timeStamp = timeStamp;
      return timeStamp !== undefined;
    }
  }
}

function readRequestParameter(services: Partial<ServiceChangeParms>): void {
  const token = s.keyword();
  if (token === Token.Method) {
    s.once(services.method);
    s.expect(Char.equals);
    services.method = readExtensible(METHODS);
  } else if (token === Token.Reason) {
    s.once(services.reason);
    s.expect(Char.equals);
    services.reason = [readValue()];
  } else if (token === Token.Delay) {
    s.once(services.delay);
    services.delay = s.assignedNumber(UINT32);
  } else if (token === Token.ServiceChangeInc) {
    services.incomplete = true;
  } else if (!readCommonParameter(token, services)) {
    const changed = AUDIT_ITEMS.nameOf(token);
    if (changed) readAuditItem(changed, (services.info ??= {}));
    else (services.extensions ??= []).push(readParameter(lastExtension(EXPECTED)));
  }
}

function readServiceChangeParms(): ServiceChangeParms {
  const start = s.wordStart;
  const services: Partial<ServiceChangeParms> = {};
  if (s.open())
    do readRequestParameter(services);
    while (s.more());
  if (!services.method || !services.reason) s.fail('a ServiceChange needs both Method and Reason', start);
  return services as ServiceChangeParms;
}

function readServiceChangeResult(): ServiceChangeResult {
  const services: ServiceChangeResult = {};
  if (!s.open()) return services;
  do {
    if (!readCommonParameter(s.keyword(), services)) s.unexpectedWord(EXPECTED);
  } while (s.more());
  return services;
}

function takePrefix(letter: string): boolean {
  const isThere = (s.peek() | 0x20) === letter.charCodeAt(0) && INPUT[s.at + 1] === Char.dash;
  if (isThere) s.at += 2;
  return isThere;
}

function readAuditDescriptor(): Audit {
  s.expectKeyword(Token.Audit);
  return readAudit();
}

function readErrorDescriptor(): ErrorDescriptor {
  s.expectKeyword(Token.Error);
  return readError();
}

function readNotify(terminations: TerminationId[]): Command {
  s.expect(Char.open);
  s.expectKeyword(Token.ObservedEvents);
  const command: Command = { kind: 'notify', terminations, observedEvents: readObservedEvents() };
  if (s.take(Char.comma)) command.error = readErrorDescriptor();
  s.expect(Char.close);
  return command;
}

function readCommand(kind: CommandKind): Command {
  s.expect(Char.equals);
  const isList = s.peek() === Char.openBracket;
  const terminations = readTerminationIds();
  switch (kind) {
    case 'subtract': {
      if (!s.mayOpen()) return { kind, terminations };
      const audit = readAuditDescriptor();
      s.expect(Char.close);
      return { kind, terminations, audit };
    }
    case 'auditCapability':
    case 'auditValue': {
      const termination = terminations[0]!;
      const audit = readBraced(readAuditDescriptor);
      return isList ? { kind, termination, audit, terminations } : { kind, termination, audit };
    }
    case 'notify':
      return readNotify(terminations);
    case 'serviceChange': {
      s.expect(Char.open);
      s.expectKeyword(Token.Services);
      const services = readServiceChangeParms();
      s.expect(Char.close);
      return { kind, terminations, services };
    }
    default:
      return { kind, terminations, descriptors: readDescriptors() };
  }
}

/** `kind` is set if the last word was a command's bare keyword. Otherwise that word is read again. */
export function readCommandRequest(kind: CommandKind | undefined): CommandRequest {
  if (kind) return readCommand(kind);
  s.unread();
  const optional = takePrefix('o');
  const wildcardReturn = takePrefix('w');
  const command: CommandRequest = readCommand(s.oneOf(COMMANDS));
  if (optional) command.optional = true;
  if (wildcardReturn) command.wildcardReturn = true;
  return command;
}

function readContextAuditReply(kind: AuditReply['kind']): AuditReply {
  if (!s.open()) return { kind, contextTerminations: [] };
  if (s.keyword() === Token.Error && s.peek() === Char.equals) {
    const error = readError();
    s.expect(Char.close);
    return { kind, error };
  }
  s.unread();
  const contextTerminations: TerminationId[] = [];
  do contextTerminations.push(readTerminationId());
  while (s.more());
  return { kind, contextTerminations };
}

function readAuditReply(kind: AuditReply['kind']): AuditReply {
  if (s.peek() === Char.openBracket)
    return { kind, terminations: readTerminationIds(), descriptors: readReplyDescriptors() };
  if (s.keyword() === Token.Context && s.peek() === Char.open) return readContextAuditReply(kind);
  return { kind, termination: lastTerminationId(), descriptors: readReplyDescriptors() };
}

function readServiceChangeReply(terminations: TerminationId[]): CommandReply {
  const kind = 'serviceChange';
  if (!s.mayOpen()) return { kind, terminations, services: {} };
  const token = s.keyword();
  if (token !== Token.Services && token !== Token.Error) s.unexpectedWord('Services or Error');
  const reply: CommandReply =
    token === Token.Error
      ? { kind, terminations, error: readError() }
      : { kind, terminations, services: readServiceChangeResult() };
  s.expect(Char.close);
  return reply;
}

/** `known` is like `kind` for a request. The grammar has no `W-` in a reply, but an example in the standard does. */
export function readCommandReply(known: CommandKind | undefined): CommandReply {
  if (!known) {
    s.unread();
    takePrefix('w');
  }
  const kind = known ?? s.oneOf(COMMANDS);
  s.expect(Char.equals);
  if (kind === 'auditValue' || kind === 'auditCapability') return readAuditReply(kind);
  const terminations = readTerminationIds();
  if (kind === 'serviceChange') return readServiceChangeReply(terminations);
  if (s.peek() !== Char.open) return { kind, terminations };
  if (kind === 'notify') return { kind, terminations, error: readBraced(readErrorDescriptor) };
  return { kind, terminations, descriptors: readReplyDescriptors() };
}
