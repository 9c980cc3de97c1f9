// The Media, Modem, Mux and Statistics descriptors. Each exported function writes what follows the keyword.
import type {
  LocalControl,
  Media,
  MediaOf,
  Modem,
  Mux,
  Statistic,
  StreamParms,
  TerminationState,
} from '../../model/media.js';
import { printer as p } from '../printer.js';
import { BUFFERING, MODEMS, MODES, MUXES, STATES, Token } from '../tokens.js';
import { refuseBinaryOnly, writeExtensible, writeProperty, writeTerminationId, writeValue } from './basics.js';
import { writeSdp } from './sdp.js';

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
