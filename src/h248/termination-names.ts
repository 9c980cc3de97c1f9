// Converts between the text names and the binary ids of terminations.
// Mc ids are 32 bits: 001 and a number for an ephemeral termination; 010, a PCM system and a 5-bit timeslot for TDM.
import { hex32, hexByte } from './hex.js';
import { ROOT, type BinaryTerminationId } from './model/termination-id.js';

export const ROOT_ID = 0xffffffff;
export const EPHEMERAL = 0x20000000;
export const TDM = 0x40000000;
export const NUMBER_MASK = 0x1fffffff;
const KIND_BIT = 28;
const TIMESLOT_BIT = 4;

const ALL = 0x80;
const AND_BELOW = 0x40;
const BIT_NUMBER = 0x3f;

const MC_NAME = /^(?:(root)|ephemeral_(\d{1,9}|[*$])|tdm_(?:([*$])(?:\/\3)?|(\d{1,8})\/(\d{1,2}|[*$]))|([*$]))$/i;
const OCTET_LEVELS = /^[01]{8}(?:\/[01]{8}){0,2}$/;
const RAW_NAME = /^x((?:[\da-f]{2}){1,8})(?:_w((?:[\da-f]{2})+))?$/i;

/** The name of a 32-bit id without wildcards, if the Mc scheme has one. */
export function mcName(id: number): string | undefined {
  if (id === ROOT_ID) return ROOT;
  const number = id & NUMBER_MASK;
  if (id - number === EPHEMERAL) return `Ephemeral_${number}`;
  return id - number === TDM ? `TDM_${number >>> 5}/${number & 31}` : undefined;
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

function exact(id: number, inRange: boolean): BinaryTerminationId | undefined {
  return inRange ? { id: hex32(id), wildcards: [] } : undefined;
}

function isWildcard(level: string): boolean {
  return level === '*' || level === '$';
}

function binaryOfMcName([, root, ephemeral, anyTdm, pcm, timeslot, any]: RegExpExecArray):
  BinaryTerminationId | undefined {
  if (root) return exact(ROOT_ID, true);
  // Only an ephemeral termination can be chosen without naming a circuit group, and that is what Mc peers send.
  if (any) return any === '$' ? wildcarded(EPHEMERAL, any, KIND_BIT) : wildcarded(0, any, 31);
  if (anyTdm) return wildcarded(TDM, anyTdm, KIND_BIT);
  if (ephemeral) {
    if (isWildcard(ephemeral)) return wildcarded(EPHEMERAL, ephemeral, KIND_BIT);
    return exact(EPHEMERAL + Number(ephemeral), Number(ephemeral) <= NUMBER_MASK);
  }
  if (Number(pcm) > NUMBER_MASK >>> 5) return undefined;
  const group = TDM + Number(pcm) * 32;
  if (isWildcard(timeslot!)) return wildcarded(group, timeslot!, TIMESLOT_BIT);
  return exact(group + Number(timeslot), Number(timeslot) < 32);
}

/** The binary id of a text name, if it has one. */
export function binaryOfName(name: string): BinaryTerminationId | undefined {
  const mc = MC_NAME.exec(name);
  if (mc) return binaryOfMcName(mc);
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
