// The Media, Modem, Mux and Statistics descriptors. Each function starts after the descriptor's keyword.
import { append } from '../../append.js';
import { UINT16 } from '../../limits.js';
import type { LocalControl, MediaOf, Modem, Mux, Statistic, StreamParms, TerminationState } from '../../model/media.js';
import { Char } from '../characters.js';
import { scanner as s } from '../scanner.js';
import { BUFFERING, MODEMS, MODES, MUXES, STATES, Token } from '../tokens.js';
import {
  lastItemName,
  readBracketed,
  readExtensible,
  readItemName,
  readList,
  readOptionalList,
  readParameter,
  readProperty,
  readTerminationId,
  readValue,
} from './basics.js';
import { readSdp } from './sdp.js';

function readStatistic(): Statistic {
  const name = readItemName();
  if (!s.take(Char.equals)) return { name };
  return { name, values: s.take(Char.openBracket) ? readBracketed(readValue) : [readValue()] };
}

export function readStatistics(): Statistic[] {
  return readOptionalList(readStatistic);
}

function readLocalControl(): LocalControl {
  const control: LocalControl = { mode: undefined, reserveValue: undefined, reserveGroup: undefined, properties: [] };
  if (!s.open()) return control;
  do {
    const token = s.keyword();
    if (token === Token.Mode) {
      s.once(control.mode);
      control.mode = s.assigned(MODES);
    } else if (token === Token.ReservedValue || token === Token.ReservedGroup) {
      const key = token === Token.ReservedValue ? 'reserveValue' : 'reserveGroup';
      s.once(control[key]);
      control[key] = s.assignedSwitch();
    } else {
      const name = lastItemName('Mode, ReservedValue, ReservedGroup or a property');
      control.properties = append(control.properties, readParameter(name));
    }
  } while (s.more());
  return control;
}

function readTerminationState(): TerminationState {
  const state: TerminationState = { properties: [] };
  if (!s.open()) return state;
  do {
    const token = s.keyword();
    if (token === Token.ServiceStates) {
      s.once(state.serviceState);
      state.serviceState = s.assigned(STATES);
    } else if (token === Token.Buffer) {
      s.once(state.eventBufferControl);
      state.eventBufferControl = s.assigned(BUFFERING);
    } else {
      state.properties.push(readParameter(lastItemName('ServiceStates, Buffer or a property')));
    }
  } while (s.more());
  return state;
}

function readStreamParm(token: Token, parms: StreamParms): void {
  switch (token) {
    case Token.LocalControl:
      s.once(parms.localControl);
      parms.localControl = readLocalControl();
      return;
    case Token.Local:
      s.once(parms.local);
      parms.local = readSdp();
      return;
    case Token.Remote:
      s.once(parms.remote);
      parms.remote = readSdp();
      return;
    case Token.Statistics:
      s.once(parms.statistics);
      parms.statistics = readStatistics();
      return;
    default:
      s.unexpectedWord('LocalControl, Local, Remote or Statistics');
  }
}

export function readMediaOf<State, Parms extends object>(
  readState: () => State,
  readParm: (token: Token, parms: Parms) => void,
): { kind: 'media' } & MediaOf<State, Parms> {
  const media: { kind: 'media' } & MediaOf<State, Parms> = { kind: 'media' };
  if (!s.open()) return media;
  do {
    const token = s.keyword();
    if (token === Token.TerminationState) {
      s.once(media.terminationState);
      media.terminationState = readState();
    } else if (token === Token.Stream ? media.stream : media.streams) {
      s.fail('a Media descriptor has either numbered streams or one without a number', s.wordStart);
    } else if (token === Token.Stream) {
      const stream = { id: s.assignedNumber(UINT16) } as Parms & { id: number };
      if (s.open())
        do readParm(s.keyword(), stream);
        while (s.more());
      media.streams = append(media.streams ?? [], stream);
    } else {
      readParm(token, (media.stream ??= {} as Parms));
    }
  } while (s.more());
  return media;
}

export function readMedia(): { kind: 'media' } & MediaOf<TerminationState, StreamParms> {
  return readMediaOf(readTerminationState, readStreamParm);
}

export function readModem(): { kind: 'modem' } & Modem {
  const isList = s.take(Char.openBracket);
  if (!isList) s.expect(Char.equals);
  const types = isList ? readBracketed(() => readExtensible(MODEMS)) : [readExtensible(MODEMS)];
  return { kind: 'modem', types, properties: readOptionalList(readProperty) };
}

export function readMux(): { kind: 'mux' } & Mux {
  s.expect(Char.equals);
  return { kind: 'mux', type: readExtensible(MUXES), terminations: readList(readTerminationId) };
}
