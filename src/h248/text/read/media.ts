// The Media, Modem, Mux and Statistics descriptors. Each function starts after the descriptor's keyword.
import { append } from '../../append.js';
import { UINT16 } from '../../limits.js';
import type { LocalControl, MediaOf, Modem, Mux, Statistic, StreamParms, TerminationState } from '../../model/media.js';
import { Char } from '../characters.js';
import type { Scanner } from '../scanner.js';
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

function readStatistic(s: Scanner): Statistic {
  const name = readItemName(s);
  if (!s.take(Char.equals)) return { name };
  return { name, values: s.take(Char.openBracket) ? readBracketed(s, readValue) : [readValue(s)] };
}

export function readStatistics(s: Scanner): Statistic[] {
  return readOptionalList(s, readStatistic);
}

function readLocalControl(s: Scanner): LocalControl {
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
      const name = lastItemName(s, 'Mode, ReservedValue, ReservedGroup or a property');
      control.properties = append(control.properties, readParameter(s, name));
    }
  } while (s.more());
  return control;
}

function readTerminationState(s: Scanner): TerminationState {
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
      state.properties.push(readParameter(s, lastItemName(s, 'ServiceStates, Buffer or a property')));
    }
  } while (s.more());
  return state;
}

function readStreamParm(s: Scanner, token: Token | undefined, parms: StreamParms): void {
  switch (token) {
    case Token.LocalControl:
      s.once(parms.localControl);
      parms.localControl = readLocalControl(s);
      return;
    case Token.Local:
      s.once(parms.local);
      parms.local = readSdp(s);
      return;
    case Token.Remote:
      s.once(parms.remote);
      parms.remote = readSdp(s);
      return;
    case Token.Statistics:
      s.once(parms.statistics);
      parms.statistics = readStatistics(s);
      return;
    default:
      s.unexpectedWord('LocalControl, Local, Remote or Statistics');
  }
}

export function readMediaOf<State, Parms extends object>(
  s: Scanner,
  readState: (s: Scanner) => State,
  readParm: (s: Scanner, token: Token | undefined, parms: Parms) => void,
): { kind: 'media' } & MediaOf<State, Parms> {
  const media: { kind: 'media' } & MediaOf<State, Parms> = { kind: 'media' };
  if (!s.open()) return media;
  do {
    const token = s.keyword();
    if (token === Token.TerminationState) {
      s.once(media.terminationState);
      media.terminationState = readState(s);
    } else if (token === Token.Stream ? media.stream : media.streams) {
      s.fail('a Media descriptor has either numbered streams or one without a number', s.wordStart);
    } else if (token === Token.Stream) {
      const stream = { id: s.assignedNumber(UINT16) } as Parms & { id: number };
      if (s.open())
        do readParm(s, s.keyword(), stream);
        while (s.more());
      media.streams = append(media.streams ?? [], stream);
    } else {
      readParm(s, token, (media.stream ??= {} as Parms));
    }
  } while (s.more());
  return media;
}

export function readMedia(s: Scanner): { kind: 'media' } & MediaOf<TerminationState, StreamParms> {
  return readMediaOf(s, readTerminationState, readStreamParm);
}

export function readModem(s: Scanner): { kind: 'modem' } & Modem {
  const isList = s.take(Char.openBracket);
  if (!isList) s.expect(Char.equals);
  const types = isList ? readBracketed(s, () => readExtensible(s, MODEMS)) : [readExtensible(s, MODEMS)];
  return { kind: 'modem', types, properties: readOptionalList(s, readProperty) };
}

export function readMux(s: Scanner): { kind: 'mux' } & Mux {
  s.expect(Char.equals);
  return { kind: 'mux', type: readExtensible(s, MUXES), terminations: readList(s, readTerminationId) };
}
