// Values that programs often get wrong, in tiers.
import { range, type Tiers } from '../change.js';

const POWERS = range(1, 32).flatMap((bits) => [2 ** bits - 1, 2 ** bits]);
/** Seconds that overflow 31 and 32 bits as milliseconds, and numbers that need one more digit. */
const DECIMAL_EDGES = [2_147_484, 4_294_968, ...range(1, 9).flatMap((digits) => [10 ** digits - 1, 10 ** digits])];

export function unusualNumbers(max: number): Tiers<number> {
  const tiers = [
    [0, max, 0x80000000, 0xfffffffe],
    [1, 2, 3, 4, max - 1, (max + 1) >>> 1, 255, 256, 0xffff, 0x10000, ...(max < 16 ? range(0, max) : [])],
    [...POWERS.filter((number) => number < 18 || Math.round(Math.log2(number) + 1) % 8 < 2), ...DECIMAL_EDGES],
  ];
  return tiers.map((numbers) => numbers.filter((number) => number <= max));
}

/**
 * These exceed common buffer sizes. A target may reject the longest before it reaches the fault, so there are several.
 */
const LENGTHS: Tiers<number> = [
  [0, 300, 1100],
  [1, 33, 65, 129, 5000],
  [16, 17, 32, 64, 128, 255, 256, 257, 512, 1024, 2100, 20_000],
];

export function unusualLengths(min: number, max: number): Tiers<number> {
  const bounds = max > 0xff ? [min] : [min, max];
  return LENGTHS.map((lengths, tier) => [
    ...(tier === 0 ? bounds : []),
    ...lengths.filter((length) => length >= min && length <= max),
  ]);
}

export const UNUSUAL_TEXTS: Tiers<string> = [
  ['%s%s%n%x', 'a\0b', '\xff\xfe\x80', '~p~s~n'],
  [' ', '*', '$', '-1', 'a\r\nb', 'a\\', "a'b", 'a"b', '{};,=', '../../a', '\xc3\xa9', 'a\tb'],
  [
    '0',
    '4294967296',
    '1e999',
    '0x',
    'ROOT',
    '<a>&',
    '${a}`a`',
    '\x1b[2J\x7f',
    '\xc0\x80\xe2',
    '__proto__',
    'a.',
    'a@b',
  ],
];

export const UNUSUAL_DATES: Tiers<string> = [
  ['00000000', '99999999', '20241301', '20230230'],
  ['20240001', '20240100', '20240132', '20230229', '19691231', '20380120', '99991231', '00010101'],
  ['19000229', '21060208', '19700101', '20240431'],
];

export const UNUSUAL_TIMES: Tiers<string> = [
  ['00000000', '99999999', '24000000'],
  ['23596000', '23600000', '23595999', '25000000', '23596199'],
];

export const UNUSUAL_DIGIT_MAPS: Tiers<string> = [
  ['x.', '[9-0]', `(${'x.'.repeat(40)}1)`, `(${range(0, 299).join('|')})`],
  ['()', '(|)', '[]', '[0-9', '(1', '.', 'Z', 'ZxSxLx', '[a-k].', '((1))', 'x'.repeat(300), 'T', '1..'],
];

export const UNUSUAL_REASONS: Tiers<string> = [
  ['0', '999', 'Cold Boot', `901 ${'A'.repeat(300)}`, `901 ${'A'.repeat(1100)}`, '901 %s%s%n%x', '4294967296'],
  [...range(900, 921).map(String), '901 ', ' 901', '90', '9011', '-901', '901x', '899'],
  ['65536', '0901', '901 \xff\xfe', '9'.repeat(40), '400', '901.5'],
];

export const UNUSUAL_PROFILES: Tiers<string> = [
  ['threegbicsn/0', 'threegbicsn/99', `${'a'.repeat(64)}/1`, 'a/1', 'threegbicsn'],
  ['threegbicsn/', '/2', '/', 'threegbicsn/1', 'threegbicsn/100', 'threegbicsn/-1', 'a/1/2', 'a/b', 'NoProfile/1'],
  ['THREEGBICSN/2', `${'a'.repeat(33)}/1`, 'a'.repeat(67), '%s%n/2', 'threegbicsn/4294967296'],
];

// A target may send to these addresses, so each is loopback, for documentation, all zeros or all ones.
export const UNUSUAL_IP4: Tiers<string> = [
  ['0.0.0.0', '255.255.255.255'],
  ['127.0.0.1', '127.255.255.255', '192.0.2.0', '203.0.113.255', '233.252.0.1'],
];
export const UNUSUAL_IP6: Tiers<string> = [
  ['::', 'ffff:ffff:ffff:ffff:ffff:ffff:ffff:ffff'],
  ['::1', '::ffff:127.0.0.1', '2001:db8::', '2001:db8:ffff:ffff:ffff:ffff:ffff:ffff', 'ff01::1'],
];

/** These names also have a binary id. `x<id>_w<wildcards>` gives its octets. */
export const UNUSUAL_TERMINATIONS: Tiers<string> = [
  ['ROOT', '*', '$', 'TDM_1/0', 'TDM_16777215/31', 'TDM_1/*', 'Ephemeral_0', 'Ephemeral_536870911', 'x00000000'],
  ['TDM_*', 'TDM_$', 'TDM_1/$', 'TDM_0/0', 'TDM_1/1', 'TDM_1/31', 'TDM_65536/1', 'TDM_16777215/*', 'Ephemeral_*'],
  ['TDM_0/*', 'TDM_256/1', 'TDM_1/16', 'Ephemeral_1', 'Ephemeral_65536', 'x60000001', 'xfffffffe'],
];

export const UNUSUAL_BINARY_TERMINATIONS: Tiers<string> = [
  ['x01', 'xffffffffffffffff', 'x4000002100000000', 'x40000021_wff', 'x40000021_wc4c4', 'xffffffff_wdf'],
  ['xff', 'x4000', 'x400000', 'x4000002100', 'x40000021_w00', 'x40000021_w80', 'x40000021_w7f', 'x01_wdf'],
  ['x0000000000000000', 'x0000000000000000_wff', 'x40000021_we0', 'x40000021_w44c4', 'x80000000', 'xe0000001'],
].map((names, tier) => [...names, `x40000021_w${'c4'.repeat([9, 70, 300][tier]!)}`]);

export const UNUSUAL_TEXT_TERMINATIONS: Tiers<string> = [
  ['a', 'a'.repeat(64), 'TDM_1/32', 'TDM_4294967296/1', `${'a/'.repeat(31)}a`, 'TDM_1', 'a@mgw.invalid', '*/*'],
  ['root', 'ROOT/1', 'TDM_1/', 'TDM_/1', 'TDM_1//1', 'TDM_1/1/1', 'TDM_a/b', 'TDM_*/1', 'TDM_1/4294967295', 'a*$'],
  ['Ephemeral_', 'Ephemeral_4294967296', 'TDM_01/01', `TDM_${'9'.repeat(40)}/1`, '*a', `a${'*a'.repeat(30)}`, 'a@*'],
];

export const UNUSUAL_INTEGERS: Tiers<bigint> = [
  [0n, -1n, 2n ** 32n - 1n, 2n ** 64n],
  [101n, 256n, 65_536n, 2n ** 31n, 2n ** 32n, -(2n ** 31n)],
  [1n, 100n, 255n, 65_535n, 2n ** 31n - 1n, 2n ** 63n, -(2n ** 63n), 10n ** 40n],
];
