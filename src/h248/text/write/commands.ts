// Commands, their replies and their descriptors.
import type { Audit } from '../../model/audit.js';
import type {
  AuditReply,
  CommandKind,
  CommandReply,
  CommandRequest,
  ReplyDescriptor,
  ServiceChangeParms,
  ServiceChangeResult,
} from '../../model/commands.js';
import { valueText, type ErrorDescriptor } from '../../model/values.js';
import type { Printer } from '../printer.js';
import { AUDIT_ITEMS, COMMANDS, METHODS, Token } from '../tokens.js';
import { writeAudit, writeAuditItems } from './audit.js';
import {
  refuseBinaryOnly,
  writeError,
  writeErrorItem,
  writeExtensible,
  writeMid,
  writePackageItem,
  writeParameter,
  writeTerminationId,
  writeTerminationIds,
  writeTimeStamp,
} from './basics.js';
import { writeDigitMap, writeEventBuffer, writeEvents, writeObservedEvents, writeSignals } from './events.js';
import { writeMedia, writeModem, writeMux, writeStatistics } from './media.js';

function writeDescriptor(p: Printer, descriptor: ReplyDescriptor): void {
  const { kind } = descriptor;
  if (kind === 'audit') return writeAudit(p, descriptor);
  if (kind === 'error') return writeError(p, descriptor);
  p.oneOf(AUDIT_ITEMS, kind);
  switch (kind) {
    case 'media':
      return writeMedia(p, descriptor);
    case 'events':
      return writeEvents(p, descriptor);
    case 'signals':
      return writeSignals(p, descriptor.signals);
    case 'statistics':
      return writeStatistics(p, descriptor.statistics);
    case 'packages':
      return descriptor.packages.length > 0 ? p.list(descriptor.packages, writePackageItem) : undefined;
    case 'observedEvents':
      return writeObservedEvents(p, descriptor);
    case 'digitMap':
      return writeDigitMap(p, descriptor);
    case 'eventBuffer':
      return writeEventBuffer(p, descriptor.events);
    case 'modem':
      return writeModem(p, descriptor);
    case 'mux':
      return writeMux(p, descriptor);
  }
}

function writeCommonServices(
  p: Printer,
  { address, version, profile, mgcIdToTry, timeStamp }: ServiceChangeResult,
): void {
  if (address) {
    p.assign(Token.ServiceChangeAddress);
    if (address.kind === 'port') p.number(address.port);
    else writeMid(p, address);
  }
  p.assignNumber(Token.Version, version);
  if (profile !== undefined) {
    p.assign(Token.Profile);
    p.word(profile);
  }
  if (mgcIdToTry) {
    p.assign(Token.MgcIdToTry);
    writeMid(p, mgcIdToTry);
  }
  if (timeStamp) {
    p.item();
    writeTimeStamp(p, timeStamp);
  }
}

function writeServices(p: Printer, services: ServiceChangeParms): void {
  refuseBinaryOnly(p, services.nonStandardData, 'non-standard data');
  if (services.reason.length !== 1) p.fail('a ServiceChange does not have exactly one reason');
  p.item(Token.Services);
  p.open();
  p.assign(Token.Method);
  writeExtensible(p, METHODS, services.method);
  p.assign(Token.Reason);
  p.quoted(valueText(services.reason[0]!));
  p.assignNumber(Token.Delay, services.delay);
  writeCommonServices(p, services);
  if (services.extensions) p.items(services.extensions, writeParameter);
  if (services.incomplete) p.item(Token.ServiceChangeInc);
  if (services.info) writeAuditItems(p, services.info);
  p.close();
}

/** Writes up to the `=`. */
function beginCommand(p: Printer, kind: CommandKind, optional?: true, wildcardReturn?: true): void {
  if (optional) p.raw('O-');
  if (wildcardReturn) p.raw('W-');
  p.oneOf(COMMANDS, kind);
  p.operator();
}

function writeAuditBody(p: Printer, audit: Audit | undefined): void {
  if (!audit) return;
  p.open();
  p.item();
  writeAudit(p, audit);
  p.close();
}

/** Each kind reads the command in a branch of its own, where V8 then meets only one shape of object. */
export function writeCommandRequest(p: Printer, command: CommandRequest): void {
  switch (command.kind) {
    case 'notify':
      beginCommand(p, command.kind, command.optional, command.wildcardReturn);
      writeTerminationIds(p, command.terminations);
      p.open();
      p.item(Token.ObservedEvents);
      writeObservedEvents(p, command.observedEvents);
      writeErrorItem(p, command.error);
      return p.close();
    case 'serviceChange':
      beginCommand(p, command.kind, command.optional, command.wildcardReturn);
      writeTerminationIds(p, command.terminations);
      p.open();
      writeServices(p, command.services);
      return p.close();
    case 'subtract':
      beginCommand(p, command.kind, command.optional, command.wildcardReturn);
      writeTerminationIds(p, command.terminations);
      return writeAuditBody(p, command.audit);
    case 'auditCapability':
    case 'auditValue':
      beginCommand(p, command.kind, command.optional, command.wildcardReturn);
      if (command.terminations?.length) p.inline('[]', command.terminations, writeTerminationId);
      else writeTerminationId(p, command.termination);
      return writeAuditBody(p, command.audit);
    default:
      beginCommand(p, command.kind, command.optional, command.wildcardReturn);
      writeTerminationIds(p, command.terminations);
      if (command.descriptors.length > 0) p.list(command.descriptors, writeDescriptor);
  }
}

function writeAudited(p: Printer, { termination, terminations, contextTerminations }: AuditReply): void {
  if (termination !== undefined) writeTerminationId(p, termination);
  else if (terminations?.length) p.inline('[]', terminations, writeTerminationId);
  else if (terminations) p.fail('an audit reply has no termination id');
  else p.token(Token.Context);
  if (termination === undefined && contextTerminations) p.list(contextTerminations, writeTerminationId);
}

function isEmpty({ address, version, profile, mgcIdToTry, timeStamp }: ServiceChangeResult): boolean {
  return (address ?? version ?? profile ?? mgcIdToTry ?? timeStamp) === undefined;
}

function writeReplyBody(p: Printer, reply: CommandReply): void {
  writeErrorItem(p, (reply as { error?: ErrorDescriptor }).error);
  const { kind } = reply;
  if (kind === 'serviceChange') {
    if (!reply.services || isEmpty(reply.services)) return;
    p.item(Token.Services);
    p.open();
    writeCommonServices(p, reply.services);
    p.close();
  } else if (kind !== 'notify') {
    for (const descriptor of reply.descriptors ?? []) {
      if (descriptor.kind === 'audit') {
        refuseBinaryOnly(p, descriptor.items, 'an individual audit in a reply');
        writeAuditItems(p, descriptor);
      } else {
        p.item();
        writeDescriptor(p, descriptor);
      }
    }
  }
}

export function writeCommandReply(p: Printer, reply: CommandReply): void {
  const { kind } = reply;
  beginCommand(p, kind);
  if (kind === 'auditValue' || kind === 'auditCapability') writeAudited(p, reply);
  else writeTerminationIds(p, reply.terminations!);
  const start = p.at;
  p.open();
  writeReplyBody(p, reply);
  p.closeUnlessEmpty(start);
}
