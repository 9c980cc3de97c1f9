// DATA (RFC 4666 3.3.1): one H.248 message under an MTP3 routing label.
import type { Address } from '../../support/address.js';
import { headOf } from '../links/frame-space.js';
import type { EndSpec } from '../links/link-end.js';
import { HEADER, Kind, padded, PARAMETER_HEADER, putHeader, putParameter, putUint32, ParameterTag } from './message.js';

/** The service indicator of the gateway control protocol. */
export const SI_H248 = 14;
export const SI_ISUP = 5;

/** Offsets in the Protocol Data parameter. */
export const enum Field {
  opc = 0,
  dpc = 4,
  si = 8,
  ni = 9,
  sls = 11,
  message = 12,
}

export const MAX_DATA_PAYLOAD = 0xffff - PARAMETER_HEADER - Field.message;
/** The most that DATA adds to a message. */
export const DATA_OVERHEAD = HEADER + 2 * 8 + PARAMETER_HEADER + Field.message + 3;

/** The routing label and optional parameters of DATA for one node. */
export interface RoutingLabel {
  opc: number;
  readonly dpc: number;
  networkIndicator: number;
  networkAppearance: number | undefined;
  routingContext: number | undefined;
}

export function labelFor({ local, routingContext, link: { m3ua } }: EndSpec, to: Address): RoutingLabel {
  const { networkIndicator, networkAppearance, mscPointCode } = m3ua;
  const [opc, dpc] = [local.pointCode ?? m3ua.firstPointCode, to.pointCode ?? mscPointCode];
  return { opc, dpc, networkIndicator, networkAppearance, routingContext };
}

/** The SLS is the same in both directions between two nodes, and varies between pairs to spread the load. */
export function usualSls({ opc, dpc }: RoutingLabel): number {
  return (opc ^ dpc) & 15;
}

/** Writes the message to `into`, and returns that part of it. */
export function writeData(label: RoutingLabel, sls: number, message: Uint8Array, into: Uint8Array): Uint8Array {
  let at = putParameter(into, HEADER, ParameterTag.networkAppearance, label.networkAppearance);
  at = putParameter(into, at, ParameterTag.routingContext, label.routingContext);
  at = putUint32(
    into,
    at,
    (ParameterTag.protocolData << 16) | ((PARAMETER_HEADER + Field.message + message.length) & 0xffff),
  );
  at = putUint32(into, putUint32(into, at, label.opc), label.dpc);
  at = putUint32(into, at, (SI_H248 << 24) | (label.networkIndicator << 16) | sls);
  into.set(message, at);
  const end = at + padded(message.length);
  for (let padding = at + message.length; padding < end; padding++) into[padding] = 0;
  putHeader(into, Kind.DATA, end);
  return headOf(into, end);
}

/** The same for a message that brings its own routing label. */
export function writeLabelled(label: RoutingLabel, data: Uint8Array, into: Uint8Array): Uint8Array {
  let at = putParameter(into, HEADER, ParameterTag.networkAppearance, label.networkAppearance);
  at = putParameter(into, at, ParameterTag.routingContext, label.routingContext);
  at = putParameter(into, at, ParameterTag.protocolData, data);
  putHeader(into, Kind.DATA, at);
  return headOf(into, at);
}
