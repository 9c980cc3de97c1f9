// The Media, Modem, Mux and Statistics descriptors. Each function starts after the descriptor's keyword.
import { append } from '../../append.js';
import { INPUT } from '../../buffers.js';
import { UINT16 } from '../../limits.js';
import type {
  LocalControl,
  MediaOf,
  Modem,
  Mux,
  PropertyGroup,
  Statistic,
  StreamParms,
  TerminationState,
} from '../../model/media.js';
import type { Parameter, Relation, Value } from '../../model/values.js';
import { Char, SDP_ITEM } from '../characters.js';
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

const ATTRIBUTE = SDP_ITEM.slice('a='.length);
const VALUE = /"[\t !#-~]*"|[\w+\-&!/'?@^`~*$\\()%|.]+/g;
const ONE = `(?:${VALUE.source})`;
const SEVERAL = `${ONE}(?:,${ONE})*`;
const ITEM = new RegExp(
  `^${ATTRIBUTE}([\\w*]+/[\\w*]+)(?:([<>#])(${ONE})|=(?:(${ONE})|\\[(${ONE}:${ONE})]|\\[(${SEVERAL})]|{(${SEVERAL})}))$`,
);
const RELATIONS: Readonly<Record<string, Relation>> = { '>': 'greaterThan', '<': 'smallerThan', '#': 'unequalTo' };

function valuesOf(text: string): Value[] {
  return text.match(VALUE)!.map((value) => (value.startsWith('"') ? { quoted: value.slice(1, -1) } : value));
}

/** Parses a package's property from the text after `a=`. SDP is free text, so a malformed one is not an error. */
function itemOfAttribute(text: string): Parameter | undefined {
  if (!text.startsWith(ATTRIBUTE)) return undefined;
  const [, name, mark, related, single, range, all, any] = ITEM.exec(text) ?? [];
  if (name === undefined) return undefined;
  if (single) return { name, values: single === '$' ? [] : valuesOf(single) };
  if (related) return { name, values: valuesOf(related), relation: RELATIONS[mark!] };
  return range
    ? { name, values: valuesOf(range), range: true }
    : { name, values: valuesOf(all ?? any!), sublist: all !== undefined };
}

const bytes = INPUT;

/** Moves to the end of the line, and returns the text up to there. */
function readLine(): string {
  const start = s.at;
  let isEscaped = false;
  let at = start;
  for (; ; at++) {
    const code = bytes[at]!;
    if (code === Char.close) {
      if (bytes[at - 1] !== Char.backslash) break;
      isEscaped = true;
    } else if (code <= Char.cr) {
      if (code === Char.cr || code === Char.lf) break;
      if (code === 0) s.fail(at < s.size ? 'SDP cannot hold a zero octet' : "the '}' after SDP is missing", at);
    }
  }
  s.at = at;
  return isEscaped ? s.slice(start, at).replaceAll('\\}', '}') : s.slice(start, at);
}

/** A line that is not `<letter>=...` is kept whole, under an empty name. */
function readPropertyLine(): Parameter {
  const letter = s.peek() | 0x20;
  if (bytes[s.at + 1] !== Char.equals || letter < 0x61 || letter > 0x7a) return { name: '', values: [readLine()] };
  const name = String.fromCharCode(s.peek());
  s.at += 2;
  const value = readLine();
  return (name === 'a' && itemOfAttribute(value)) || { name, values: [value] };
}

/** Reads the braces of a Local or Remote descriptor. Each `v=` line starts another alternative. */
export function readSdp(): PropertyGroup[] {
  if (!s.takeTight(Char.open)) s.unexpected("'{'");
  let groups: PropertyGroup[] = [];
  let group: PropertyGroup | undefined;
  while (!s.take(Char.close)) {
    const code = s.peek();
    if (code === Char.lf || code === Char.cr || code === Char.space || code === Char.tab) {
      s.at++;
    } else {
      const property = readPropertyLine();
      if (group && property.name !== 'v') groups[groups.length - 1] = group = append(group, property);
      else groups = append(groups, (group = [property]));
    }
  }
  return groups;
}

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
