// The Media, Modem, Mux and Statistics descriptors. Each exported function writes what follows the keyword.
import { Trait } from '../../copy-text.js';
import { excerpt } from '../../errors.js';
import type {
  LocalControl,
  Media,
  MediaOf,
  Modem,
  Mux,
  PropertyGroup,
  Statistic,
  StreamParms,
  TerminationState,
} from '../../model/media.js';
import { valueText, type Parameter } from '../../model/values.js';
import { Char, SDP_ITEM } from '../characters.js';
import { printer as p } from '../printer.js';
import { BUFFERING, MODEMS, MODES, MUXES, STATES, Token } from '../tokens.js';
import {
  refuseBinaryOnly,
  writeExtensible,
  writeParameter,
  writeProperty,
  writeTerminationId,
  writeValue,
} from './basics.js';

function endLine(): void {
  p.char(Char.cr);
  p.char(Char.lf);
}

function writeEscaped(text: string): void {
  if (!p.tryText(text, Trait.sdp)) {
    if (/[\0\r\n\u0100-\uffff]/.test(text)) p.failText(text, 'cannot be one line of SDP');
    p.raw(text.replaceAll('}', '\\}'));
  }
  endLine();
}

function writeLine(property: Parameter): void {
  const { name, values } = property;
  if (name.length > 1) {
    return writeEscaped(SDP_ITEM + p.capture(() => writeParameter(property)));
  }
  if (values.length > 1) p.fail(`the SDP line ${excerpt(name)} has more than one value`);
  if (name !== '') {
    p.word(name);
    p.char(Char.equals);
  }
  writeEscaped(values.length === 0 ? '$' : valueText(values[0]!));
}

/** Writes the braces of a Local or Remote descriptor. SDP is never indented. */
export function writeSdp(groups: PropertyGroup[]): void {
  if (p.isPretty) p.char(Char.space);
  p.char(Char.open);
  if (groups.length > 0) endLine();
  groups.forEach((group, index) => {
    // Only a `v=` line can set an alternative apart from the one before it.
    if (index > 0 && group[0]?.name !== 'v') writeEscaped('v=0');
    for (const property of group) writeLine(property);
  });
  p.char(Char.close);
}

function writeStatistic({ name, values }: Statistic): void {
  p.word(name);
  if (!values?.length) return;
  p.operator();
  if (values.length === 1) writeValue(values[0]!);
  else p.inline('[]', values, writeValue);
}

export function writeStatistics(statistics: Statistic[]): void {
  if (statistics.length > 0) p.list(statistics, writeStatistic);
}

function writeLocalControl(control: LocalControl): void {
  p.item(Token.LocalControl);
  p.open();
  p.assignOneOf(Token.Mode, MODES, control.mode);
  p.assignSwitch(Token.ReservedValue, control.reserveValue);
  p.assignSwitch(Token.ReservedGroup, control.reserveGroup);
  p.items(control.properties, writeProperty);
  p.close();
}

function writeTerminationState(state: TerminationState): void {
  p.assignOneOf(Token.ServiceStates, STATES, state.serviceState);
  p.assignOneOf(Token.Buffer, BUFFERING, state.eventBufferControl);
  p.items(state.properties, writeProperty);
}

function writeStreamParms({ localControl, local, remote, statistics }: StreamParms): void {
  if (localControl) writeLocalControl(localControl);
  if (local) {
    p.item(Token.Local);
    writeSdp(local);
  }
  if (remote) {
    p.item(Token.Remote);
    writeSdp(remote);
  }
  if (statistics) {
    p.item(Token.Statistics);
    writeStatistics(statistics);
  }
}

export function writeMediaOf<State, Parms>(
  { terminationState, stream, streams }: MediaOf<State, Parms>,
  writeState: (state: State) => void,
  writeParms: (parms: Parms) => void,
): void {
  p.open();
  if (terminationState) {
    p.item(Token.TerminationState);
    p.open();
    writeState(terminationState);
    p.close();
  }
  if (stream) writeParms(stream);
  for (const numbered of streams ?? []) {
    p.assignNumber(Token.Stream, numbered.id);
    p.open();
    writeParms(numbered);
    p.close();
  }
  p.close();
}

export function writeMedia(media: Media): void {
  writeMediaOf(media, writeTerminationState, writeStreamParms);
}

export function writeModem({ types, properties, nonStandardData }: Modem): void {
  refuseBinaryOnly(nonStandardData, 'non-standard data');
  if (types.length === 0) p.fail('a Modem descriptor has no type');
  if (types.length === 1) {
    p.operator();
    writeExtensible(MODEMS, types[0]!);
  } else {
    p.inline('[]', types, (type) => writeExtensible(MODEMS, type));
  }
  if (properties.length > 0) p.list(properties, writeProperty);
}

export function writeMux({ type, terminations, nonStandardData }: Mux): void {
  refuseBinaryOnly(nonStandardData, 'non-standard data');
  p.operator();
  writeExtensible(MUXES, type);
  p.list(terminations, writeTerminationId);
}
