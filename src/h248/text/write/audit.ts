// The Audit descriptor and the individual audit.
import type {
  Audit,
  IndAudItem,
  IndAudLocalControl,
  IndAudProperty,
  IndAudPropertyGroup,
  IndAudSignal,
  IndAudStreamParms,
  IndAudTerminationState,
} from '../../model/audit.js';
import type { Printer } from '../printer.js';
import { AUDIT_ITEMS, MODES, STATES, Token } from '../tokens.js';
import { checkProperty, refuseBinaryOnly, writePackageItem, writeProperty, writeRequestId } from './basics.js';
import { writeSignal } from './events.js';
import { writeMediaOf } from './media.js';
import { writeSdp } from './sdp.js';

export function writeAuditedProperty(p: Printer, { name, selector }: IndAudProperty): void {
  if (selector) return writeProperty(p, selector);
  checkProperty(p, name);
  p.word(name);
}

function writeName(p: Printer, name: string): void {
  p.word(name);
}

function writeLocalControl(p: Printer, control: IndAudLocalControl): void {
  p.item(Token.LocalControl);
  p.open();
  if (control.mode) p.item(Token.Mode);
  if (control.reserveValue) p.item(Token.ReservedValue);
  if (control.reserveGroup) p.item(Token.ReservedGroup);
  p.items(control.properties ?? [], writeAuditedProperty);
  p.assignOneOf(Token.Mode, MODES, control.selectMode);
  p.close();
}

function writeTerminationState(p: Printer, state: IndAudTerminationState): void {
  p.items(state.properties, writeAuditedProperty);
  if (state.eventBufferControl) p.item(Token.Buffer);
  if (state.serviceState) p.item(Token.ServiceStates);
  p.assignOneOf(Token.ServiceStates, STATES, state.selectServiceState);
}

function writePropertyGroup(p: Printer, token: Token, group: IndAudPropertyGroup | undefined): void {
  if (!group) return;
  refuseBinaryOnly(p, group.groupId, 'the number of an audited property group');
  p.item(token);
  writeSdp(p, [group.properties.map(({ name, selector }) => selector ?? { name, values: [] })]);
}

function writeStreamParms(p: Printer, { localControl, local, remote, statistic }: IndAudStreamParms): void {
  if (localControl) writeLocalControl(p, localControl);
  writePropertyGroup(p, Token.Local, local);
  writePropertyGroup(p, Token.Remote, remote);
  if (statistic === undefined) return;
  p.item(Token.Statistics);
  p.list([statistic], writeName);
}

function writeAuditedSignal(p: Printer, { name, streamId, requestId }: IndAudSignal): void {
  writeSignal(p, { name, streamId, requestId, parameters: [] });
}

function writeSignalsItem(p: Printer, { signal, list }: IndAudItem & { kind: 'signals' }): void {
  if (signal) return p.list([signal], writeAuditedSignal);
  p.open();
  p.assignNumber(Token.SignalList, list?.id);
  if (list?.signal) p.list([list.signal], writeAuditedSignal);
  p.close();
}

function writeEventItem(
  p: Printer,
  { name, streamId, parameter }: { name: string; streamId?: number; parameter?: string },
): void {
  p.word(name);
  const start = p.at;
  p.open();
  p.assignNumber(Token.Stream, streamId);
  if (parameter !== undefined) p.items([parameter], writeName);
  p.closeUnlessEmpty(start);
}

function writeIndividual(p: Printer, item: IndAudItem): void {
  p.oneOf(AUDIT_ITEMS, item.kind);
  switch (item.kind) {
    case 'media':
      return writeMediaOf(p, item, writeTerminationState, writeStreamParms);
    case 'events':
      if (item.requestId !== undefined) writeRequestId(p, item.requestId);
      return p.list([item], writeEventItem);
    case 'eventBuffer':
      return p.list([item], writeEventItem);
    case 'signals':
      return writeSignalsItem(p, item);
    case 'digitMap':
      if (item.name === undefined) return;
      p.operator();
      return p.word(item.name);
    case 'statistics':
      return p.list([item.name], writeName);
    case 'packages':
      return p.list([item], writePackageItem);
  }
}

/** Writes the audit's contents as items of the braces that are open. */
export function writeAuditItems(p: Printer, { tokens, items }: Audit): void {
  if (tokens) p.items(tokens, (_, token) => p.oneOf(AUDIT_ITEMS, token));
  if (items) p.items(items, writeIndividual);
}

export function writeAudit(p: Printer, audit: Audit): void {
  p.token(Token.Audit);
  p.open();
  writeAuditItems(p, audit);
  p.close();
}
