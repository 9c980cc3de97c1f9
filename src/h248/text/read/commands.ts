// Commands and their replies.
import { INPUT } from '../../buffers.js';
import type { Audit } from '../../model/audit.js';
import type { AuditReply, Command, CommandKind, CommandReply, CommandRequest } from '../../model/commands.js';
import type { TerminationId } from '../../model/termination-id.js';
import type { ErrorDescriptor } from '../../model/values.js';
import { Char } from '../characters.js';
import { scanner as s } from '../scanner.js';
import { COMMANDS, Token } from '../tokens.js';
import { readAudit } from './audit.js';
import { lastTerminationId, readBraced, readError, readTerminationId, readTerminationIds } from './basics.js';
import { readDescriptors, readReplyDescriptors } from './descriptors.js';
import { readObservedEvents } from './events.js';
import { readServiceChangeParms, readServiceChangeResult } from './services.js';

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
    case 'subtract':
      return s.peek() === Char.open
        ? { kind, terminations, audit: readBraced(readAuditDescriptor) }
        : { kind, terminations };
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

/** `kind` is given when the word that was just read is a command's bare keyword. Otherwise that word is read again. */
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

/** `known` is as for a request. The grammar has no `W-` in a reply, but an example in the standard does. */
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
