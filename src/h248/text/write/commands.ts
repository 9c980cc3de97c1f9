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
import { printer as p } from '../printer.js';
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

function writeDescriptor(descriptor: ReplyDescriptor): void {
  const { kind } = descriptor;
  if (kind === 'audit') return writeAudit(descriptor);
  if (kind === 'error') return writeError(descriptor);
  p.oneOf(AUDIT_ITEMS, kind);
  switch (kind) {
    case 'media':
      return writeMedia(descriptor);
    case 'events':
      return writeEvents(descriptor);
    case 'signals':
      return writeSignals(descriptor.signals);
    case 'statistics':
      return writeStatistics(descriptor.statistics);
    case 'packages':
      return descriptor.packages.length > 0 ? p.list(descriptor.packages, writePackageItem) : undefined;
    case 'observedEvents':
      return writeObservedEvents(descriptor);
    case 'digitMap':
      return writeDigitMap(descriptor);
    case 'eventBuffer':
      return writeEventBuffer(descriptor.events);
    case 'modem':
      return writeModem(descriptor);
    case 'mux':
      return writeMux(descriptor);
  }
}

function writeCommonServices({ address, version, profile, mgcIdToTry, timeStamp }: ServiceChangeResult): void {
  if (address) {
    p.assign(Token.ServiceChangeAddress);
    if (address.kind === 'port') p.number(address.port);
    else writeMid(address);
  }
  p.assignNumber(Token.Version, version);
  if (profile !== undefined) {
    p.assign(Token.Profile);
    p.word(profile);
  }
  if (mgcIdToTry) {
    p.assign(Token.MgcIdToTry);
    writeMid(mgcIdToTry);
  }
  if (timeStamp) {
    p.item();
    writeTimeStamp(timeStamp);
  }
}

function writeServices(services: ServiceChangeParms): void {
  refuseBinaryOnly(services.nonStandardData, 'non-standard data');
  if (services.reason.length !== 1) p.fail('a ServiceChange does not have exactly one reason');
  p.item(Token.Services);
  p.open();
  p.assign(Token.Method);
  writeExtensible(METHODS, services.method);
  p.assign(Token.Reason);
  p.quoted(valueText(services.reason[0]!));
  p.assignNumber(Token.Delay, services.delay);
  writeCommonServices(services);
  if (services.extensions) p.items(services.extensions, writeParameter);
  if (services.incomplete) p.item(Token.ServiceChangeInc);
  if (services.info) writeAuditItems(services.info);
  p.close();
}

/** Writes up to the `=`. */
function beginCommand(kind: CommandKind, optional?: true, wildcardReturn?: true): void {
  if (optional) p.raw('O-');
  if (wildcardReturn) p.raw('W-');
  p.oneOf(COMMANDS, kind);
  p.operator();
}

function writeAuditBody(audit: Audit | undefined): void {
  if (!audit) return;
  p.open();
  p.item();
  writeAudit(audit);
  p.close();
}

type RequestOf<Kind extends CommandKind> = CommandRequest & { kind: Kind };

// Each kind of command has its own function, so that V8 sees few shapes of object in each.

function writeNotify(command: RequestOf<'notify'>): void {
  beginCommand(command.kind, command.optional, command.wildcardReturn);
  writeTerminationIds(command.terminations);
  p.open();
  p.item(Token.ObservedEvents);
  writeObservedEvents(command.observedEvents);
  writeErrorItem(command.error);
  p.close();
}

function writeServiceChange(command: RequestOf<'serviceChange'>): void {
  beginCommand(command.kind, command.optional, command.wildcardReturn);
  writeTerminationIds(command.terminations);
  p.open();
  writeServices(command.services);
  p.close();
}

function writeSubtract(command: RequestOf<'subtract'>): void {
  beginCommand(command.kind, command.optional, command.wildcardReturn);
  writeTerminationIds(command.terminations);
  writeAuditBody(command.audit);
}

function writeAuditRequest(command: RequestOf<'auditCapability' | 'auditValue'>): void {
  beginCommand(command.kind, command.optional, command.wildcardReturn);
  if (command.terminations?.length) p.inline('[]', command.terminations, writeTerminationId);
  else writeTerminationId(command.termination);
  writeAuditBody(command.audit);
}

function writeAmmRequest(command: RequestOf<'add' | 'move' | 'modify'>): void {
  beginCommand(command.kind, command.optional, command.wildcardReturn);
  writeTerminationIds(command.terminations);
  if (command.descriptors.length > 0) p.list(command.descriptors, writeDescriptor);
}

export function writeCommandRequest(command: CommandRequest): void {
  switch (command.kind) {
    case 'notify':
      return writeNotify(command);
    case 'serviceChange':
      return writeServiceChange(command);
    case 'subtract':
      return writeSubtract(command);
    case 'auditCapability':
    case 'auditValue':
      return writeAuditRequest(command);
    default:
      return writeAmmRequest(command);
  }
}

function writeAudited({ termination, terminations, contextTerminations }: AuditReply): void {
  if (termination !== undefined) writeTerminationId(termination);
  else if (terminations?.length) p.inline('[]', terminations, writeTerminationId);
  else if (terminations) p.fail('an audit reply has no termination id');
  else p.token(Token.Context);
  if (termination === undefined && contextTerminations) p.list(contextTerminations, writeTerminationId);
}

function isEmpty({ address, version, profile, mgcIdToTry, timeStamp }: ServiceChangeResult): boolean {
  return (address ?? version ?? profile ?? mgcIdToTry ?? timeStamp) === undefined;
}

function writeReplyBody(reply: CommandReply): void {
  writeErrorItem((reply as { error?: ErrorDescriptor }).error);
  const { kind } = reply;
  if (kind === 'serviceChange') {
    if (!reply.services || isEmpty(reply.services)) return;
    p.item(Token.Services);
    p.open();
    writeCommonServices(reply.services);
    p.close();
  } else if (kind !== 'notify') {
    for (const descriptor of reply.descriptors ?? []) {
      if (descriptor.kind === 'audit') {
        refuseBinaryOnly(descriptor.items, 'an individual audit in a reply');
        writeAuditItems(descriptor);
      } else {
        p.item();
        writeDescriptor(descriptor);
      }
    }
  }
}

export function writeCommandReply(reply: CommandReply): void {
  const { kind } = reply;
  beginCommand(kind);
  if (kind === 'auditValue' || kind === 'auditCapability') writeAudited(reply);
  else writeTerminationIds(reply.terminations!);
  const start = p.at;
  p.open();
  writeReplyBody(reply);
  p.closeUnlessEmpty(start);
}
