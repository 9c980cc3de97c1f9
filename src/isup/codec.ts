// The ITU ISUP messages (Q.763) of the basic call and of circuit supervision.

export const enum Isup {
  IAM = 0x01,
  COT = 0x05,
  ACM = 0x06,
  CON = 0x07,
  ANM = 0x09,
  REL = 0x0c,
  RLC = 0x10,
  RSC = 0x12,
  BLO = 0x13,
  UBL = 0x14,
  BLA = 0x15,
  UBA = 0x16,
  GRS = 0x17,
  CGB = 0x18,
  CGU = 0x19,
  CGBA = 0x1a,
  CGUA = 0x1b,
  GRA = 0x29,
  CPG = 0x2c,
  UCIC = 0x2e,
}

/** A message's name, the octets of its fixed part, its number of variable parameters, and whether options may follow. */
type Layout = readonly [name: string, fixed: number, variable: number, hasOptions: boolean];

const LAYOUTS = new Map<number, Layout>([
  [Isup.IAM, ['IAM', 5, 1, true]],
  [0x02, ['SAM', 0, 1, true]],
  [Isup.COT, ['COT', 1, 0, false]],
  [Isup.ACM, ['ACM', 2, 0, true]],
  [Isup.CON, ['CON', 2, 0, true]],
  [Isup.ANM, ['ANM', 0, 0, true]],
  [Isup.REL, ['REL', 0, 1, true]],
  [Isup.RLC, ['RLC', 0, 0, true]],
  [Isup.RSC, ['RSC', 0, 0, false]],
  [Isup.BLO, ['BLO', 0, 0, false]],
  [Isup.UBL, ['UBL', 0, 0, false]],
  [Isup.BLA, ['BLA', 0, 0, false]],
  [Isup.UBA, ['UBA', 0, 0, false]],
  [Isup.GRS, ['GRS', 0, 1, false]],
  [Isup.CGB, ['CGB', 1, 1, false]],
  [Isup.CGU, ['CGU', 1, 1, false]],
  [Isup.CGBA, ['CGBA', 1, 1, false]],
  [Isup.CGUA, ['CGUA', 1, 1, false]],
  [Isup.GRA, ['GRA', 0, 1, false]],
  [Isup.CPG, ['CPG', 1, 0, true]],
  [Isup.UCIC, ['UCIC', 0, 0, false]],
  [0x2f, ['CFN', 0, 1, true]],
]);

export function isupName(type: number): string {
  return LAYOUTS.get(type)?.[0] ?? `type ${type}`;
}

export const MAX_CIC = 4095;

/** The values of Q.850 that we send or act on. */
export const enum Cause {
  normal = 16,
  normalUnspecified = 31,
  noCircuit = 34,
  temporaryFailure = 41,
  congestion = 42,
  circuitUnavailable = 44,
  timerExpiry = 102,
}

const CAUSES: Readonly<Record<number, string>> = {
  1: 'unallocated number',
  3: 'no route to destination',
  16: 'normal call clearing',
  17: 'user busy',
  18: 'no user responding',
  19: 'no answer',
  21: 'call rejected',
  27: 'destination out of order',
  28: 'invalid number format',
  31: 'normal, unspecified',
  34: 'no circuit available',
  38: 'network out of order',
  41: 'temporary failure',
  42: 'switching equipment congestion',
  44: 'requested circuit not available',
  47: 'resource unavailable',
  102: 'recovery on timer expiry',
  111: 'protocol error',
  127: 'interworking',
};

export function causeName(cause: number): string {
  return `cause ${cause}${CAUSES[cause] ? ` (${CAUSES[cause]})` : ''}`;
}

const EMPTY = new Uint8Array();

/** The parts are views of the bytes that were decoded. */
export interface IsupMessage {
  readonly cic: number;
  readonly type: Isup;
  readonly fixed: Uint8Array;
  /** No message here has more than one variable parameter. */
  readonly variable: Uint8Array;
  /** Each option is its code, length and value. The closing octet is left out. */
  readonly options: Uint8Array;
}

/** A message without its CIC. */
export type IsupBody = Uint8Array;

export function encodeIsup(
  type: Isup,
  fixed: ArrayLike<number> = EMPTY,
  variable: ArrayLike<number> = EMPTY,
  options: ArrayLike<number> = EMPTY,
): IsupBody {
  const [, , count, hasOptions] = LAYOUTS.get(type)!;
  const variableAt = 1 + fixed.length + count + Number(hasOptions);
  const optionsAt = variableAt + count * (1 + variable.length);
  const octets = new Uint8Array(optionsAt + (options.length > 0 ? options.length + 1 : 0));
  octets[0] = type;
  octets.set(fixed, 1);
  if (count > 0) {
    octets[1 + fixed.length] = hasOptions ? 2 : 1;
    octets[variableAt] = variable.length;
    octets.set(variable, variableAt + 1);
  }
  if (options.length > 0) {
    octets[variableAt - 1] = optionsAt - variableAt + 1;
    octets.set(options, optionsAt);
  }
  return octets;
}

/** Gives the message, or what is wrong with it. One of an unknown type has only its CIC and type. */
export function decodeIsup(bytes: Uint8Array): IsupMessage | string {
  if (bytes.length < 3) return 'it has no message type';
  const cic = (bytes[0]! | (bytes[1]! << 8)) & MAX_CIC;
  const type = bytes[2]!;
  const [name, size = 0, count = 0, hasOptions = false] = LAYOUTS.get(type) ?? [];
  let at = 3 + size;
  if (bytes.length < at + count) return `${name} is cut short`;
  const fixed = size > 0 ? bytes.subarray(3, at) : EMPTY;
  let variable: Uint8Array = EMPTY;
  if (count > 0) {
    const start = at + bytes[at]!;
    const end = start + 1 + (bytes[start] ?? 0);
    if (start === at++ || end > bytes.length || end === start + 1) return `${name} lacks its mandatory parameter`;
    variable = bytes.subarray(start + 1, end);
  }
  // Some exchanges leave out the pointer when there are no options, or the octet that closes them.
  if (!hasOptions || !bytes[at]) return { cic, type, fixed, variable, options: EMPTY };
  const first = at + bytes[at]!;
  for (at = first; bytes[at];) at += 2 + (bytes[at + 1] ?? 0);
  if (at > bytes.length) return `an optional parameter of ${name} runs past the end`;
  return { cic, type, fixed, variable, options: bytes.subarray(first, at) };
}

const enum OptionCode {
  callingNumber = 0x0a,
  congestionLevel = 0x27,
}

export const NATURES_OF_ADDRESS = ['subscriber', 'unknown', 'national', 'international'] as const;

export interface Dialling {
  /** Hexadecimal digits. F is the stop digit. */
  called: string;
  calling: string;
  natureOfAddress: (typeof NATURES_OF_ADDRESS)[number];
}

function numberOf(digits: string, nature: Dialling['natureOfAddress'], indicators: number): number[] {
  const octets = [((digits.length & 1) << 7) | (NATURES_OF_ADDRESS.indexOf(nature) + 1), indicators];
  for (let at = 0; at < digits.length; at += 2) octets.push(parseInt((digits[at + 1] ?? '0') + digits[at], 16));
  return octets;
}

/** No satellite or continuity check, ISUP all the way from an ISDN access, an ordinary subscriber, and speech. */
const IAM_FIXED = [0x00, 0x20, 0x01, 0x0a, 0x00];
const E164 = 0x10;
const NETWORK_PROVIDED = 0x03;

export function initialAddress({ called, calling, natureOfAddress }: Dialling): IsupBody {
  const caller = numberOf(calling, natureOfAddress, E164 | NETWORK_PROVIDED);
  const options = [OptionCode.callingNumber, caller.length, ...caller];
  return encodeIsup(Isup.IAM, IAM_FIXED, numberOf(called, natureOfAddress, E164), options);
}

/** The same IAM for the next exchange, which has no continuity check to wait for. */
export function forwarded({ fixed, variable, options }: IsupMessage): IsupBody {
  const fits = variable.length < 254;
  return encodeIsup(Isup.IAM, fixed.with(0, fixed[0]! & ~0x0c), variable, fits ? options : EMPTY);
}

/** Charge, subscriber free, ordinary subscriber, ISUP all the way, ISDN access. */
export const ADDRESS_COMPLETE = encodeIsup(Isup.ACM, [0x16, 0x14]);
export const ANSWER = encodeIsup(Isup.ANM);
export const RELEASE_COMPLETE = encodeIsup(Isup.RLC);

const RELEASES = Array.from({ length: 128 }, (_, cause) => encodeIsup(Isup.REL, EMPTY, [0x80, 0x80 | cause]));

export function releaseWith(cause: number): IsupBody {
  return RELEASES[cause]!;
}

/** The first octet is the location. Unless it is marked as the last of its group, a recommendation follows it. */
export function causeOf({ variable }: IsupMessage): number {
  return (variable[variable[0]! & 0x80 ? 1 : 2] ?? Cause.normalUnspecified) & 0x7f;
}

/** Tells whether a REL says that its sender is overloaded (Q.764 2.11). */
export function showsCongestion(message: IsupMessage): boolean {
  const { options } = message;
  for (let at = 0; at < options.length; at += 2 + options[at + 1]!)
    if (options[at] === OptionCode.congestionLevel) return true;
  return causeOf(message) === Cause.congestion;
}

/** Tells whether an ACM or a CPG says that the called party is being rung. */
export function isAlerting({ type, fixed }: IsupMessage): boolean {
  return type === Isup.ACM ? (fixed[0]! & 0x0c) === 0x04 : (fixed[0]! & 0x7f) === 1;
}

export function awaitsContinuity({ fixed }: IsupMessage): boolean {
  return (fixed[0]! & 0x0c) !== 0;
}

/** The range and status of `count` circuits. Bit n of `status` is the circuit n after the message's own. */
export function rangeAndStatus(count: number, status: number): number[] {
  return [count - 1, ...Array.from({ length: Math.ceil(count / 8) }, (_, octet) => (status >>> (8 * octet)) & 0xff)];
}

/** A message with no status field is about all of its range. */
export function hasStatusBit({ variable }: IsupMessage, offset: number): boolean {
  return variable.length === 1 || ((variable[1 + (offset >> 3)] ?? 0) & (1 << (offset & 7))) !== 0;
}
