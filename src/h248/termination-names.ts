// Converts between the text names and the binary ids of terminations.
// Mc ids are 32 bits: 001 and a number for an ephemeral termination; 010, a PCM system and a 5-bit timeslot for TDM.
import { codeAt, decimalIn, hex32, hexByte } from './digits.js';
import { isRoot, ROOT, type BinaryTerminationId } from './model/termination-id.js';
import { NameCache } from './name-cache.js';

export const ROOT_ID = 0xffffffff;
export const EPHEMERAL = 0x20000000;
export const TDM = 0x40000000;
export const NUMBER_MASK = 0x1fffffff;
const TOP_BIT = 31;
const KIND_BIT = 28;
const TIMESLOT_BIT = 4;

const ALL = 0x80;
const AND_BELOW = 0x40;
const BIT_NUMBER = 0x3f;

/** The wildcard octets that `binaryOfName` can produce. */
export const MC_WILDCARDS = [TIMESLOT_BIT, KIND_BIT, TOP_BIT].flatMap((bit) => [
  AND_BELOW | bit,
  ALL | AND_BELOW | bit,
]);

const MAX_PCM = NUMBER_MASK >>> 5;
const WILDCARD_NAME = /^(?:ephemeral_([*$])|tdm_(?:([*$])(?:\/\2)?|(\d{1,8})\/([*$]))|([*$]))$/i;
const OCTET_LEVELS = /^[01]{8}(?:\/[01]{8}){0,2}$/;
const RAW_NAME = /^x((?:[\da-f]{2}){1,8})(?:_w((?:[\da-f]{2})+))?$/i;

export function circuitId(pcm: number, timeslot: number): number {
  return TDM + pcm * 32 + timeslot;
}

function spellId(id: number): string | undefined {
  if (id === ROOT_ID) return ROOT;
  const number = id & NUMBER_MASK;
  if (id - number === EPHEMERAL) return `Ephemeral_${number}`;
  return id - number === TDM ? `TDM_${number >>> 5}/${number & 31}` : undefined;
}

const mcNames = new NameCache(spellId);

/** The name of a 32-bit id without wildcards, if the Mc scheme has one. All callers share the strings, which then compare fast. */
export function mcName(id: number): string | undefined {
  return mcNames.get(id);
}

function hasPrefix(name: string, lower: string, upper: string): boolean {
  if (name.length <= lower.length) return false;
  for (let at = 0; at < lower.length; at++) {
    const code = codeAt(name, at);
    if (code !== lower.charCodeAt(at) && code !== upper.charCodeAt(at)) return false;
  }
  return true;
}

/** The reverse of `mcName`, in any letter case, or -1. */
export function mcId(name: string): number {
  const { length } = name;
  if (hasPrefix(name, 'tdm_', 'TDM_')) {
    const slash = codeAt(name, length - 2) === 0x2f ? length - 2 : length - 3;
    const pcm = codeAt(name, slash) === 0x2f ? decimalIn(name, 'tdm_'.length, slash, 8) : -1;
    const timeslot = decimalIn(name, slash + 1, length, 2);
    return pcm < 0 || pcm > MAX_PCM || timeslot < 0 || timeslot > 31 ? -1 : circuitId(pcm, timeslot);
  }
  if (hasPrefix(name, 'ephemeral_', 'EPHEMERAL_')) {
    const number = decimalIn(name, 'ephemeral_'.length, length, 9);
    return number < 0 || number > NUMBER_MASK ? -1 : EPHEMERAL + number;
  }
  return isRoot(name) ? ROOT_ID : -1;
}

function mcWildcardName(id: number, wildcard: number): string | undefined {
  const symbol = wildcard & ALL ? '*' : '$';
  const bit = wildcard & BIT_NUMBER;
  const kind = id - (id & NUMBER_MASK);
  if (bit === KIND_BIT && kind === EPHEMERAL) return symbol === '$' ? '$' : 'Ephemeral_*';
  if (bit === KIND_BIT && kind === TDM) return `TDM_${symbol}`;
  return bit === TIMESLOT_BIT && kind === TDM ? `TDM_${(id & NUMBER_MASK) >>> 5}/${symbol}` : undefined;
}

function wildcardName(id: string, wildcard: number): string | undefined {
  if (wildcard & AND_BELOW && (wildcard & BIT_NUMBER) >= id.length * 4 - 1) return wildcard & ALL ? '*' : '$';
  return id.length === 8 ? mcWildcardName(parseInt(id, 16), wildcard) : undefined;
}

/**
 * An id that the Mc scheme cannot name is spelled in hex: `x60000001`, or `x60000001_wc4` with a wildcard.
 * One shorter than Mc's is named as Erlang/OTP names it, with a level of bits for each octet.
 */
export function nameOfBinary({ id, wildcards }: BinaryTerminationId): string {
  if (wildcards.length === 0) {
    if (id.length < 8) return [...Buffer.from(id, 'hex')].map((octet) => octet.toString(2).padStart(8, '0')).join('/');
    return (id.length === 8 ? mcName(parseInt(id, 16)) : id === 'ffffffffffffffff' ? ROOT : undefined) ?? `x${id}`;
  }
  const name = wildcards.length === 1 ? wildcardName(id, wildcards[0]!) : undefined;
  return name ?? `x${id}_w${wildcards.map(hexByte).join('')}`;
}

function wildcarded(id: number, symbol: string, bit: number): BinaryTerminationId {
  return { id: hex32(id), wildcards: [(symbol === '*' ? ALL : 0) | AND_BELOW | bit] };
}

function binaryOfWildcardName([, ephemeral, anyTdm, pcm, timeslot, any]: RegExpExecArray):
  BinaryTerminationId | undefined {
  // A bare `$` means an ephemeral termination, since choosing a circuit needs a group. Mc peers encode it this way.
  if (any) return any === '$' ? wildcarded(EPHEMERAL, any, KIND_BIT) : wildcarded(0, any, TOP_BIT);
  if (anyTdm) return wildcarded(TDM, anyTdm, KIND_BIT);
  if (ephemeral) return wildcarded(EPHEMERAL, ephemeral, KIND_BIT);
  return Number(pcm) > MAX_PCM ? undefined : wildcarded(circuitId(Number(pcm), 0), timeslot!, TIMESLOT_BIT);
}

/** The binary id of a text name, if it has one. */
export function binaryOfName(name: string): BinaryTerminationId | undefined {
  const id = mcId(name);
  if (id >= 0) return { id: hex32(id), wildcards: [] };
  const wildcard = WILDCARD_NAME.exec(name);
  if (wildcard) return binaryOfWildcardName(wildcard);
  if (OCTET_LEVELS.test(name)) {
    return {
      id: name
        .split('/')
        .map((bits) => hexByte(parseInt(bits, 2)))
        .join(''),
      wildcards: [],
    };
  }
  const raw = RAW_NAME.exec(name);
  return raw ? { id: raw[1]!.toLowerCase(), wildcards: [...Buffer.from(raw[2] ?? '', 'hex')] } : undefined;
}
