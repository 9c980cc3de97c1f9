import { DecodeError } from '../../h248/errors.js';
import type { Mid } from '../../h248/model/mid.js';
import { parseMid } from '../../h248/text/text-codec.js';
import { mtpMid } from '../../net/m3ua/mtp-address.js';
import { UsageError } from '../../support/usage-error.js';
import { ipAfter } from './ranges.js';

export const DEFAULT_MID_PATTERN = '[{address}]:{port}';
export const NUMBERED_MID_PATTERN = 'mgw{n}';
export const MTP_MID_PATTERN = 'MTP{{mtp}}';

/** `n` counts gateways from 1. */
export interface MidValues {
  n: number;
  address?: string;
  port?: number;
  pointCode: number;
  networkIndicator: number;
}

const NUMBER = /\{(n|port|pointCode)(?:\+(\d{1,9}))?(?::(?:0(\d\d?))?(x)?)?\}/g;
const FIELDS = '{n}, {n+100:04x}, {address}, {port}, {ip:FIRST}, {pointCode} and {mtp}';

/** Fills in the fields of a MID pattern. A field whose value is not known stays as it is. */
export function fillMid(pattern: string, values: MidValues): string {
  return pattern
    .replace(NUMBER, (field, name: 'n' | 'port' | 'pointCode', offset = '0', width = '0', hex?: string) => {
      const value = values[name];
      return value === undefined
        ? field
        : (value + Number(offset)).toString(hex ? 16 : 10).padStart(Number(width), '0');
    })
    .replace(/\{ip:([^}]*)\}/g, (field, first: string) => ipAfter(first, values.n - 1) ?? field)
    .replaceAll('{address}', (field) => values.address ?? field)
    .replaceAll('{mtp}', () => mtpMid(values.pointCode, values.networkIndicator).address);
}

function hintFor(notMid: string): string {
  if (/(?<!MTP *)\{/i.test(notMid)) return `. The fields are ${FIELDS}`;
  return /^[\d.]+(?::\d+)?$/.test(notMid) ? '. An IP address needs brackets, like [192.0.2.1]:2945' : '';
}

export function expandMid(pattern: string, values: Required<MidValues>): Mid {
  const text = fillMid(pattern, values);
  try {
    return parseMid(text);
  } catch (error) {
    if (!(error instanceof DecodeError)) throw error;
    throw new UsageError(`it gives no MID for gateway ${values.n}: ${error.reason}${hintFor(text)}`);
  }
}

export function hasPort(pattern: string): boolean {
  return pattern.includes('{port');
}

/** Tells whether the pattern has a field that differs for every gateway, whatever its address and port. */
export function isNumbered(pattern: string): boolean {
  return /\{(?:n[+:}]|ip:|pointCode|mtp\})/.test(pattern);
}
