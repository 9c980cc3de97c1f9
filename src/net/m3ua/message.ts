// The messages of RFC 4666 section 3.

/** Rounds up to a multiple of 4, as M3UA, SCTP and pcapng pad their fields. */
export function padded(length: number): number {
  return length + (-length & 3);
}

/** The class in the high octet, and the type in the low. */
export const enum Kind {
  ERR = 0x0000,
  NTFY = 0x0001,
  DATA = 0x0101,
  DUNA = 0x0201,
  DAVA = 0x0202,
  DAUD = 0x0203,
  SCON = 0x0204,
  DUPU = 0x0205,
  DRST = 0x0206,
  ASPUP = 0x0301,
  ASPDN = 0x0302,
  BEAT = 0x0303,
  ASPUP_ACK = 0x0304,
  ASPDN_ACK = 0x0305,
  BEAT_ACK = 0x0306,
  ASPAC = 0x0401,
  ASPIA = 0x0402,
  ASPAC_ACK = 0x0403,
  ASPIA_ACK = 0x0404,
}

export const enum ParameterTag {
  routingContext = 0x0006,
  heartbeatData = 0x0009,
  trafficMode = 0x000b,
  errorCode = 0x000c,
  status = 0x000d,
  aspId = 0x0011,
  affectedPointCode = 0x0012,
  networkAppearance = 0x0200,
  protocolData = 0x0210,
}

/** The type in the high half, and the information in the low. */
export const enum Status {
  asInactive = 0x0001_0002,
  asActive = 0x0001_0003,
  alternateAspActive = 0x0002_0002,
}

export const enum Fault {
  invalidVersion = 0x01,
  unsupportedClass = 0x03,
  unsupportedType = 0x04,
  unexpectedMessage = 0x06,
  protocolError = 0x07,
  parameterFieldError = 0x12,
  missingParameter = 0x16,
}

const FAULTS: Readonly<Record<number, string>> = {
  0x01: 'invalid version',
  0x03: 'unsupported message class',
  0x04: 'unsupported message type',
  0x05: 'unsupported traffic mode type; see link.m3ua.trafficMode',
  0x06: 'unexpected message',
  0x07: 'protocol error',
  0x09: 'invalid stream identifier',
  0x0d: 'refused, management blocking',
  0x0e: 'ASP identifier required; see link.m3ua.aspId',
  0x0f: 'invalid ASP identifier; see link.m3ua.aspId',
  0x11: 'invalid parameter value',
  0x12: 'parameter field error',
  0x13: 'unexpected parameter',
  0x14: 'destination status unknown',
  0x15: 'invalid network appearance; see link.m3ua.networkAppearance',
  0x16: 'missing parameter',
  0x19: 'invalid routing context; see link.m3ua.routingContext',
  0x1a: 'no configured AS for ASP; see link.m3ua.routingContext',
};

export function describeFault(code: number | undefined): string {
  return code === undefined ? 'an M3UA error with no code' : `M3UA error ${code} (${FAULTS[code] ?? 'unknown'})`;
}

const VERSION = 1;
export const HEADER = 8;
export const PARAMETER_HEADER = 4;

export function uint32At(bytes: Uint8Array, at: number): number {
  return ((bytes[at]! << 24) | (bytes[at + 1]! << 16) | (bytes[at + 2]! << 8) | bytes[at + 3]!) >>> 0;
}

/** Returns the offset after the value. */
export function putUint32(bytes: Uint8Array, at: number, value: number): number {
  bytes[at] = value >>> 24;
  bytes[at + 1] = value >>> 16;
  bytes[at + 2] = value >>> 8;
  bytes[at + 3] = value;
  return at + 4;
}

export function putHeader(bytes: Uint8Array, kind: Kind, length: number): void {
  putUint32(bytes, putUint32(bytes, 0, (VERSION << 24) | kind), length);
}

/** Returns the offset after the parameter. An undefined value writes nothing. */
export function putParameter(
  bytes: Uint8Array,
  at: number,
  tag: ParameterTag,
  value: number | Uint8Array | undefined,
): number {
  if (value === undefined) return at;
  const start = putUint32(bytes, at, (tag << 16) | (PARAMETER_HEADER + (typeof value === 'number' ? 4 : value.length)));
  if (typeof value === 'number') return putUint32(bytes, start, value);
  bytes.set(value, start);
  bytes.fill(0, start + value.length, start + padded(value.length));
  return start + padded(value.length);
}

export type M3uaParameter = readonly [ParameterTag, number | Uint8Array | undefined];

export function encodeMessage(kind: Kind, parameters: readonly M3uaParameter[]): Uint8Array {
  const room = parameters.reduce((sum, [, value]) => sum + 8 + (typeof value === 'object' ? value.length : 0), HEADER);
  const bytes = new Uint8Array(room);
  const length = parameters.reduce((at, [tag, value]) => putParameter(bytes, at, tag, value), HEADER);
  putHeader(bytes, kind, length);
  return bytes.subarray(0, length);
}

export function kindOf(message: Uint8Array): Kind {
  return (message[2]! << 8) | message[3]!;
}

export function lengthOfParameter(message: Uint8Array, at: number): number {
  return (message[at + 2]! << 8) | message[at + 3]!;
}

/** Returns the message's layout error, if any. The last padding may be missing from it or its length (3.1.4). */
export function faultIn(message: Uint8Array): Fault | undefined {
  if (message[0] !== VERSION) return Fault.invalidVersion;
  if (message.length < HEADER || padded(uint32At(message, 4)) !== padded(message.length)) return Fault.protocolError;
  for (let at = HEADER; at < message.length; at += padded(lengthOfParameter(message, at))) {
    const length = lengthOfParameter(message, at);
    if (length < PARAMETER_HEADER || at + length > message.length) return Fault.parameterFieldError;
  }
  return undefined;
}

/** Returns the offset of the parameter with this tag, or -1. The search ends at a parameter whose length is too small. */
export function offsetOf(message: Uint8Array, tag: ParameterTag): number {
  for (let at = HEADER, length; (length = lengthOfParameter(message, at)) >= PARAMETER_HEADER; at += padded(length))
    if (((message[at]! << 8) | message[at + 1]!) === tag) return at;
  return -1;
}

export function valueOf(message: Uint8Array, tag: ParameterTag): Uint8Array | undefined {
  const at = offsetOf(message, tag);
  return at < 0 ? undefined : message.subarray(at + PARAMETER_HEADER, at + lengthOfParameter(message, at));
}

export function numberOf(message: Uint8Array, tag: ParameterTag): number | undefined {
  const value = valueOf(message, tag);
  return value && value.length >= 4 ? uint32At(value, 0) : undefined;
}
