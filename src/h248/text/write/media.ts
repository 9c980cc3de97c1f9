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
import type { Printer } from '../printer.js';
import { BUFFERING, MODEMS, MODES, MUXES, STATES, Token } from '../tokens.js';
import { refuseBinaryOnly, writeExtensible, writeProperty, writeTerminationId, writeValue } from './basics.js';
import { writeSdp } from './sdp.js';

function writeStatistic(p: Printer, { name, values }: Statistic): void {
  p.word(name);
  if (!values?.length) return;
  p.operator();
  if (values.length === 1) writeValue(p, values[0]!);
  else p.inline('[]', values, writeValue);
}

export function writeStatistics(p: Printer, statistics: Statistic[]): void {
  if (statistics.length > 0) p.list(statistics, writeStatistic);
}

function writeLocalControl(p: Printer, control: LocalControl): void {
  p.item(Token.LocalControl);
  p.open();
  p.assignOneOf(Token.Mode, MODES, control.mode);
  p.assignSwitch(Token.ReservedValue, control.reserveValue);
  p.assignSwitch(Token.ReservedGroup, control.reserveGroup);
  p.items(control.properties, writeProperty);
  p.close();
}

function writeTerminationState(p: Printer, state: TerminationState): void {
  p.assignOneOf(Token.ServiceStates, STATES, state.serviceState);
  p.assignOneOf(Token.Buffer, BUFFERING, state.eventBufferControl);
  p.items(state.properties, writeProperty);
}

function writeStreamParms(p: Printer, { localControl, local, remote, statistics }: StreamParms): void {
  if (localControl) writeLocalControl(p, localControl);
  if (local) {
    p.item(Token.Local);
    writeSdp(p, local);
  }
  if (remote) {
    p.item(Token.Remote);
    writeSdp(p, remote);
  }
  if (statistics) {
    p.item(Token.Statistics);
    writeStatistics(p, statistics);
  }
}

export function writeMediaOf<State, Parms>(
  p: Printer,
  { terminationState, stream, streams }: MediaOf<State, Parms>,
  writeState: (p: Printer, state: State) => void,
  writeParms: (p: Printer, parms: Parms) => void,
): void {
  p.open();
  if (terminationState) {
    p.item(Token.TerminationState);
    p.open();
    writeState(p, terminationState);
    p.close();
  }
  if (stream) writeParms(p, stream);
  for (const numbered of streams ?? []) {
    p.assignNumber(Token.Stream, numbered.id);
    p.open();
    writeParms(p, numbered);
    p.close();
  }
  p.close();
}

export function writeMedia(p: Printer, media: Media): void {
  writeMediaOf(p, media, writeTerminationState, writeStreamParms);
}

export function writeModem(p: Printer, { types, properties, nonStandardData }: Modem): void {
  refuseBinaryOnly(p, nonStandardData, 'non-standard data');
  if (types.length === 0) p.fail('a Modem descriptor has no type');
  if (types.length === 1) {
    p.operator();
    writeExtensible(p, MODEMS, types[0]!);
  } else {
    p.inline('[]', types, (_, type) => writeExtensible(p, MODEMS, type));
  }
  if (properties.length > 0) p.list(properties, writeProperty);
}

export function writeMux(p: Printer, { type, terminations, nonStandardData }: Mux): void {
  refuseBinaryOnly(p, nonStandardData, 'non-standard data');
  p.operator();
  writeExtensible(p, MUXES, type);
  p.list(terminations, writeTerminationId);
}
