/**
 * The value of a property, parameter or statistic.
 * A plain string is an unquoted value as the text encoding spells it: `40`, `on`, `Supp`, `C0000214`.
 */
export type Value =
  | string
  /** A character string. */
  | { quoted: string }
  /** Characters that arrived in BER without their inner wrapping, as Erlang/OTP sends them. */
  | { unwrapped: string }
  /** BER octets in hex, kept as they came because their type is unknown or they do not fit it. */
  | { raw: string };

export const RELATIONS = ['greaterThan', 'smallerThan', 'unequalTo'] as const;
export type Relation = (typeof RELATIONS)[number];

/**
 * A property (`tdmc/ec`), a line of SDP (`c`) or a parameter of an event or signal (`tl`).
 * No value means CHOOSE. Several are alternatives, unless `range` or `sublist` is true.
 */
export interface Parameter {
  name: string;
  values: Value[];
  relation?: Relation;
  range?: boolean;
  sublist?: boolean;
}

export interface TimeStamp {
  /** yyyymmdd */
  date: string;
  /** hhmmsscc, where cc is hundredths of a second */
  time: string;
}

export interface ErrorDescriptor {
  code: number;
  text?: string;
}

/** A vendor's own token in the text encoding (`X-name` or `X+name`). It has no binary form. */
export type Extension = `X${'-' | '+'}${string}`;

/** A vendor's own data in BER. It has no text form. Octets are in hex. */
export interface NonStandardData {
  identifier:
    | { kind: 'object'; oid: string }
    | { kind: 'h221'; countryCode1: number; countryCode2: number; extension: number; manufacturer: number }
    | { kind: 'experimental'; name: string };
  data: string;
}

/** The characters of a value, whichever way it arrived. */
export function valueText(value: Value): string {
  if (typeof value === 'string') return value;
  if ('quoted' in value) return value.quoted;
  return 'unwrapped' in value ? value.unwrapped : `0x${value.raw}`;
}

let stamped = { hundredths: NaN, date: '', time: '' };

export function timeStampAt(epochMs: number): TimeStamp {
  const hundredths = Math.floor(epochMs / 10);
  if (hundredths !== stamped.hundredths) {
    const digits = new Date(epochMs).toISOString().replace(/\D/g, '');
    stamped = { hundredths, date: digits.slice(0, 8), time: digits.slice(8, 16) };
  }
  return { date: stamped.date, time: stamped.time };
}
