import type { TerminationId } from './termination-id.js';
import type { Extension, NonStandardData, Parameter, Value } from './values.js';

export const STREAM_MODES = ['sendOnly', 'receiveOnly', 'sendReceive', 'inactive', 'loopback'] as const;
export const SERVICE_STATES = ['test', 'outOfService', 'inService'] as const;
export const BUFFER_CONTROLS = ['off', 'lockStep'] as const;
export const MUX_TYPES = ['h221', 'h223', 'h226', 'v76', 'nx64k'] as const;
export const MODEM_TYPES = ['v18', 'v22', 'v22bis', 'v32', 'v32bis', 'v34', 'v90', 'v91', 'synchIsdn'] as const;

export type StreamMode = (typeof STREAM_MODES)[number];
export type TerminationServiceState = (typeof SERVICE_STATES)[number];
export type BufferControl = (typeof BUFFER_CONTROLS)[number];
export type MuxType = (typeof MUX_TYPES)[number];
export type ModemType = (typeof MODEM_TYPES)[number];

export interface Statistic {
  name: string;
  values?: Value[];
}

export interface LocalControl {
  mode?: StreamMode;
  reserveValue?: boolean;
  reserveGroup?: boolean;
  properties: Parameter[];
}

/** One alternative of a Local or Remote descriptor: lines of SDP, named by their letter, and properties. */
export type PropertyGroup = Parameter[];

export interface StreamParms {
  localControl?: LocalControl;
  local?: PropertyGroup[];
  remote?: PropertyGroup[];
  statistics?: Statistic[];
}

export interface TerminationState {
  properties: Parameter[];
  eventBufferControl?: BufferControl;
  serviceState?: TerminationServiceState;
}

/** The structure that a Media descriptor shares with its individual audit. It has `stream` or `streams`, not both. */
export interface MediaOf<State, Parms> {
  terminationState?: State;
  stream?: Parms;
  streams?: (Parms & { id: number })[];
}

export type Media = MediaOf<TerminationState, StreamParms>;

/** The streams of a Media descriptor, in whichever of its two forms it has them. */
export function streamsOf({ stream, streams }: Media): (StreamParms & { id?: number })[] {
  return streams ?? (stream ? [stream] : []);
}

export interface Modem {
  types: (ModemType | Extension)[];
  properties: Parameter[];
  nonStandardData?: NonStandardData;
}

export interface Mux {
  type: MuxType | Extension;
  terminations: TerminationId[];
  nonStandardData?: NonStandardData;
}
