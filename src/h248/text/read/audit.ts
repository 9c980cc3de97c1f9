// The Audit descriptor and the individual audit.
import { MAX_NAME_LENGTH, UINT16 } from '../../limits.js';
import type {
  Audit,
  AuditToken,
  IndAudItem,
  IndAudLocalControl,
  IndAudProperty,
  IndAudPropertyGroup,
  IndAudSignal,
  IndAudStreamParms,
  IndAudTerminationState,
} from '../../model/audit.js';
import { Char } from '../characters.js';
import { scanner as s } from '../scanner.js';
import { AUDIT_ITEMS, MODES, STATES, Token } from '../tokens.js';
import {
  lastItemName,
  readBraced,
  readItemName,
  readPackageItem,
  readParameter,
  readRequestId,
  startsParameterValue,
} from './basics.js';
import { readSignal } from './events.js';
import { readMediaOf, readSdp } from './media.js';

/** Reads the rest of a property, whose name was just read. */
export function readAuditedProperty(expected: string): IndAudProperty {
  const name = lastItemName(expected);
  return startsParameterValue(s.peek()) ? { name, selector: readParameter(name) } : { name };
}

function readLocalControl(): IndAudLocalControl {
  const control: IndAudLocalControl = {};
  if (!s.open()) return control;
  do {
    const token = s.keyword();
    if (token === Token.Mode && s.peek() === Char.equals) control.selectMode = s.assigned(MODES);
    else if (token === Token.Mode) control.mode = true;
    else if (token === Token.ReservedValue) control.reserveValue = true;
    else if (token === Token.ReservedGroup) control.reserveGroup = true;
    else (control.properties ??= []).push(readAuditedProperty('Mode, ReservedValue, ReservedGroup or a property'));
  } while (s.more());
  return control;
}

function readTerminationState(): IndAudTerminationState {
  const state: IndAudTerminationState = { properties: [] };
  if (!s.open()) return state;
  do {
    const token = s.keyword();
    if (token === Token.ServiceStates && s.peek() === Char.equals) state.selectServiceState = s.assigned(STATES);
    else if (token === Token.ServiceStates) state.serviceState = true;
    else if (token === Token.Buffer) state.eventBufferControl = true;
    else state.properties.push(readAuditedProperty('ServiceStates, Buffer or a property'));
  } while (s.more());
  return state;
}

/** A line or property whose value is `$` only names what is audited. */
function readPropertyGroup(): IndAudPropertyGroup {
  const properties = readSdp()
    .flat()
    .map((selector): IndAudProperty => {
      const isBare = selector.values.length === 0 || (selector.values.length === 1 && selector.values[0] === '$');
      return isBare ? { name: selector.name } : { name: selector.name, selector };
    });
  return { properties };
}

function readStreamParm(token: Token, parms: IndAudStreamParms): void {
  if (token === Token.LocalControl) {
    s.once(parms.localControl);
    parms.localControl = readLocalControl();
  } else if (token === Token.Local || token === Token.Remote) {
    const key = token === Token.Local ? 'local' : 'remote';
    s.once(parms[key]);
    parms[key] = readPropertyGroup();
  } else if (token === Token.Statistics) {
    s.once(parms.statistic);
    parms.statistic = readBraced(readItemName);
  } else {
    s.unexpectedWord('LocalControl, Local, Remote or Statistics');
  }
}

function readAuditedSignal(): IndAudSignal {
  const { name, streamId, requestId } = readSignal();
  const signal: IndAudSignal = { name };
  if (streamId !== undefined) signal.streamId = streamId;
  if (requestId !== undefined) signal.requestId = requestId;
  return signal;
}

function readSignalsItem(): IndAudItem | undefined {
  if (!s.open()) return undefined;
  let item: IndAudItem;
  if (s.keyword() === Token.SignalList) {
    const id = s.assignedNumber(UINT16);
    item = {
      kind: 'signals',
      list: s.peek() === Char.open ? { id, signal: readBraced(readAuditedSignal) } : { id },
    };
  } else {
    s.unread();
    item = { kind: 'signals', signal: readAuditedSignal() };
  }
  s.expect(Char.close);
  return item;
}

function readEventItem(item: IndAudItem & { kind: 'events' | 'eventBuffer' }): IndAudItem {
  s.expect(Char.open);
  item.name = readItemName();
  if (s.mayOpen()) {
    do {
      if (s.keyword() === Token.Stream && s.peek() === Char.equals) item.streamId = s.assignedNumber(UINT16);
      else if (item.kind === 'eventBuffer') item.parameter = s.lastWord('a parameter', MAX_NAME_LENGTH);
      else s.unexpectedWord('Stream');
    } while (s.more());
  }
  s.expect(Char.close);
  return item;
}

function readIndividual(kind: AuditToken): IndAudItem | undefined {
  switch (kind) {
    case 'media':
      return readMediaOf(readTerminationState, readStreamParm);
    case 'events':
      return readEventItem(
        s.peek() === Char.equals ? { kind, requestId: readRequestId(), name: '' } : { kind, name: '' },
      );
    case 'eventBuffer':
      return readEventItem({ kind, name: '' });
    case 'signals':
      return readSignalsItem();
    case 'digitMap':
      s.expect(Char.equals);
      return { kind, name: s.word('the name of a digit map', MAX_NAME_LENGTH) };
    case 'statistics':
      return { kind, name: readBraced(readItemName) };
    case 'packages':
      return { kind, ...readBraced(readPackageItem) };
    default:
      return s.unexpected("',' or '}'");
  }
}

/** Reads what follows a descriptor's name in an audit. The name alone audits the whole descriptor. */
export function readAuditItem(kind: AuditToken, audit: Audit): void {
  const next = s.peek();
  const item = next === Char.open || next === Char.equals ? readIndividual(kind) : undefined;
  if (item) (audit.items ??= []).push(item);
  else (audit.tokens ??= []).push(kind);
}

/** Reads what follows the keyword Audit. */
export function readAudit(): Audit {
  const audit: Audit = {};
  if (s.open())
    do readAuditItem(s.oneOf(AUDIT_ITEMS), audit);
    while (s.more());
  return audit;
}
