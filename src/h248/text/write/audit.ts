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
import { printer as p } from '../printer.js';
import { AUDIT_ITEMS, MODES, STATES, Token } from '../tokens.js';
import { checkProperty, refuseBinaryOnly, writePackageItem, writeProperty, writeRequestId } from './basics.js';
import { writeSignal } from './events.js';
import { writeMediaOf, writeSdp } from './media.js';

export function writeAuditedProperty({ name, selector }: IndAudProperty): void {
  if (selector) return writeProperty(selector);
  checkProperty(name);
  p.word(name);
}

function writeName(name: string): void {
  p.word(name);
}

function writeLocalControl(control: IndAudLocalControl): void {
  p.item(Token.LocalControl);
  p.open();
  if (control.mode) p.item(Token.Mode);
  if (control.reserveValue) p.item(Token.ReservedValue);
  if (control.reserveGroup) p.item(Token.ReservedGroup);
  p.items(control.properties ?? [], writeAuditedProperty);
  p.assignOneOf(Token.Mode, MODES, control.selectMode);
  p.close();
}

function writeTerminationState(state: IndAudTerminationState): void {
  p.items(state.properties, writeAuditedProperty);
  if (state.eventBufferControl) p.item(Token.Buffer);
  if (state.serviceState) p.item(Token.ServiceStates);
  p.assignOneOf(Token.ServiceStates, STATES, state.selectServiceState);
}

function writePropertyGroup(token: Token, group: IndAudPropertyGroup | undefined): void {
  if (!group) return;
  refuseBinaryOnly(group.groupId, 'the number of an audited property group');
  p.item(token);
  writeSdp([group.properties.map(({ name, selector }) => selector ?? { name, values: [] })]);
}

function writeStreamParms({ localControl, local, remote, statistic }: IndAudStreamParms): void {
  if (localControl) writeLocalControl(localControl);
  writePropertyGroup(Token.Local, local);
  writePropertyGroup(Token.Remote, remote);
  if (statistic === undefined) return;
  p.item(Token.Statistics);
  p.list([statistic], writeName);
}

function writeAuditedSignal({ name, streamId, requestId }: IndAudSignal): void {
  writeSignal({ name, streamId, requestId, parameters: [] });
}

function writeSignalsItem({ signal, list }: IndAudItem & { kind: 'signals' }): void {
  if (signal) return p.list([signal], writeAuditedSignal);
  p.open();
  p.assignNumber(Token.SignalList, list?.id);
  if (list?.signal) p.list([list.signal], writeAuditedSignal);
  p.close();
}

function writeEventItem({ name, streamId, parameter }: { name: string; streamId?: number; parameter?: string }): void {
  p.word(name);
  const start = p.at;
  p.open();
  p.assignNumber(Token.Stream, streamId);
  if (parameter !== undefined) p.items([parameter], writeName);
  p.closeUnlessEmpty(start);
}

function writeIndividual(item: IndAudItem): void {
  p.oneOf(AUDIT_ITEMS, item.kind);
  switch (item.kind) {
    case 'media':
      return writeMediaOf(item, writeTerminationState, writeStreamParms);
    case 'events':
      if (item.requestId !== undefined) writeRequestId(item.requestId);
      return p.list([item], writeEventItem);
    case 'eventBuffer':
      return p.list([item], writeEventItem);
    case 'signals':
      return writeSignalsItem(item);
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
export function writeAuditItems({ tokens, items }: Audit): void {
  if (tokens) p.items(tokens, (token) => p.oneOf(AUDIT_ITEMS, token));
  if (items) p.items(items, writeIndividual);
}

export function writeAudit(audit: Audit): void {
  p.token(Token.Audit);
  p.open();
  writeAuditItems(audit);
  p.close();
}
