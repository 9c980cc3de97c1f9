import { Field, SI_H248 } from '../../net/m3ua/data.js';
import { HEADER, Kind, numberOf, padded, PARAMETER_HEADER, ParameterTag } from '../../net/m3ua/message.js';
import type { CapturedPath, FramePosition } from '../payload.js';
import type { ReadResults } from './results.js';

export interface M3uaData {
  readonly opc: number;
  readonly dpc: number;
  readonly networkIndicator: number;
  readonly bytes: Buffer;
}

/** Whether the bytes start a DATA message of `size` bytes, if that is known. */
export function isM3uaData(bytes: Buffer, size?: number): boolean {
  if (bytes.length < HEADER || bytes.readUInt16BE(0) !== 0x0100 || bytes.readUInt16BE(2) !== Kind.DATA) return false;
  return size === undefined || padded(bytes.readUInt32BE(4)) === padded(size);
}

/**
 * Returns the H.248 in an M3UA message, a description of its fault, or undefined for management and other services. An
 * incomplete message is read as far as possible.
 */
export function readM3ua(bytes: Buffer, isWhole = true): M3uaData | string | undefined {
  if (bytes.length < HEADER) return 'an M3UA message is shorter than its header';
  if (bytes[0] !== 1) return `an M3UA message has version ${bytes[0]}`;
  if (bytes.readUInt16BE(2) !== Kind.DATA) return undefined;
  for (let at = HEADER; at + PARAMETER_HEADER <= bytes.length;) {
    const size = bytes.readUInt16BE(at + 2);
    if (size < PARAMETER_HEADER) return `an M3UA parameter has the length ${size}`;
    if (bytes.readUInt16BE(at) === ParameterTag.protocolData) {
      const label = at + PARAMETER_HEADER;
      const start = label + Field.message;
      if (start > Math.min(at + size, bytes.length)) return "M3UA's Protocol Data is shorter than its routing label";
      if (bytes[label + Field.si] !== SI_H248) return undefined;
      if (isWhole && at + size > bytes.length) return "M3UA's Protocol Data is longer than its message";
      return {
        opc: bytes.readUInt32BE(label + Field.opc),
        dpc: bytes.readUInt32BE(label + Field.dpc),
        networkIndicator: bytes[label + Field.ni]!,
        bytes: bytes.subarray(start, at + size),
      };
    }
    at += padded(size);
  }
  return 'an M3UA DATA message has no Protocol Data';
}

function labelOf({ opc, dpc, networkIndicator }: M3uaData, message: Buffer): CapturedPath {
  const networkAppearance = numberOf(message, ParameterTag.networkAppearance);
  return {
    opc,
    dpc,
    networkIndicator,
    networkAppearance,
    routingContext: numberOf(message, ParameterTag.routingContext),
  };
}

/** `pathOf` is lazy, because most M3UA traffic belongs to other services. */
export function deliverM3ua(
  results: ReadResults,
  place: FramePosition,
  pathOf: () => CapturedPath,
  message: Buffer,
): void {
  const found = readM3ua(message);
  if (found === undefined) return;
  const path: CapturedPath = { ...pathOf(), transport: 'm3ua' };
  if (typeof found === 'string') results.fault(place, found, path);
  else results.payload(place, { ...path, ...labelOf(found, message) }, found.bytes);
}
