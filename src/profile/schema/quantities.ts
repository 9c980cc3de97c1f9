// The kinds of value that profiles and flags share, such as durations and rates. Each names what it expects in its error.
import { z } from 'zod';
import { reasonOf } from '../../support/usage-error.js';
import { MIN_RATE } from '../plan/stage-times.js';
import { addressRangeOf, ipAfter, portRangeOf } from '../provision/ranges.js';
import { ANY_SCALAR, anyCase, lenient, matching, numberShapes, NUMERAL, wordShapes, type Shape } from './shapes.js';

const DURATION_PART = /(?<!\d)(\d+(?:\.\d+)?) *(ms|s|m|h|d) */g;
const MILLISECONDS: Readonly<Record<string, number>> = { ms: 1, s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000 };
const MAX_DURATION_MS = 366 * 86_400_000;
const MAX_RATE = 1e9;
export const MAX_GATEWAYS = 1_000_000;
const NUMBER = new RegExp(`^${NUMERAL}$`);

/**
 * Makes a kind of value. `read` returns undefined for text that is not `expected`. `shape` must allow all that `read`
 * accepts.
 */
export function quantity<Value>(
  expected: string,
  read: (text: string) => Value | undefined,
  shape: Shape = ANY_SCALAR,
): z.ZodType<Value> {
  const written = z.unknown().meta({ description: expected, ...shape } as z.GlobalMeta);
  return written.transform((input, context) => {
    const isScalar = typeof input === 'string' || typeof input === 'number' || typeof input === 'boolean';
    const value = isScalar ? read(String(input).trim()) : undefined;
    if (value !== undefined) return value;
    const found = isScalar ? `, found '${input}'` : input === undefined || input === null ? ', but it is missing' : '';
    context.addIssue({ code: 'custom', message: `expected ${expected}${found}` });
    return z.NEVER;
  });
}

function within(value: number, min: number, max: number): number | undefined {
  return value >= min && value <= max ? value : undefined;
}

function numberOf(text: string): number {
  return NUMBER.test(text) ? Number(text.replaceAll('_', '')) : NaN;
}

function millisecondsOf(text: string): number {
  if (text === '0') return 0;
  if (text === '' || text.replace(DURATION_PART, '') !== '') return NaN;
  return [...text.matchAll(DURATION_PART)].reduce(
    (sum, [, amount, unit]) => sum + Number(amount) * MILLISECONDS[unit!]!,
    0,
  );
}

export function wholeNumber(min: number, max: number): z.ZodType<number> {
  return quantity(
    `a whole number from ${min} to ${max}`,
    // A whole number with a point is refused, because in much of the world 2.000 is two thousand.
    (text) =>
      Number.isInteger(numberOf(text)) && !text.endsWith('.000') ? within(numberOf(text), min, max) : undefined,
    { anyOf: numberShapes('integer', min, max) },
  );
}

/** Accepts one of the names, in any letter case. */
export function oneOf<const Name extends string | number>(names: readonly Name[]): z.ZodType<Name> {
  return quantity(
    `one of ${names.join(', ')}`,
    (text) => names.find((name) => String(name).toLowerCase() === text.toLowerCase()),
    { anyOf: wordShapes(names) },
  );
}

const SWITCHES = new Map([
  ['true', true],
  ['yes', true],
  ['on', true],
  ['false', false],
  ['no', false],
  ['off', false],
]);
export const yesOrNo = quantity('true or false', (text) => SWITCHES.get(text.toLowerCase()), {
  anyOf: [{ type: 'boolean' }, matching(anyCase([...SWITCHES.keys()]))],
});

export const text = quantity('text', (value) => value);

/** Accepts text that `parse` accepts, and keeps it as written. The error that `parse` throws becomes the message. */
export function textTakenBy(parse: (value: string) => unknown): z.ZodType<string> {
  return text.superRefine((value, context) => {
    try {
      parse(value);
    } catch (error) {
      context.addIssue({ code: 'custom', message: reasonOf(error) });
    }
  });
}

const ZERO: Shape[] = [{ const: 0 }, matching('0')];
const DURATION = matching(String.raw`(?:\d+(?:\.\d+)? *(?:${anyCase(Object.keys(MILLISECONDS))}) *)+`);

/** A duration such as `5s`, read as milliseconds. */
export const duration = quantity(
  'a duration with its unit, like 500ms, 30s, 5m or 1h30m, from 1ms to 366d',
  (value) => within(millisecondsOf(value.toLowerCase()), 1, MAX_DURATION_MS),
  DURATION,
);
export const durationOrZero = quantity(
  'a duration with its unit, like 0s, 500ms or 30s',
  (value) => within(millisecondsOf(value.toLowerCase()), 0, MAX_DURATION_MS),
  { anyOf: [DURATION, ...ZERO] },
);

export function rate(min: number, max: number = MAX_RATE): z.ZodType<number> {
  return quantity(`transactions a second, from ${min} to ${max}`, (value) => within(numberOf(value), min, max), {
    anyOf: numberShapes('number', min, max),
  });
}

export const rateOrMax = quantity<number | 'max'>(
  `transactions a second, from ${MIN_RATE} to ${MAX_RATE}, or max`,
  (value) => (value.toLowerCase() === 'max' ? 'max' : within(numberOf(value), MIN_RATE, MAX_RATE)),
  { anyOf: [...numberShapes('number', MIN_RATE, MAX_RATE), ...wordShapes(['max'])] },
);

/** Accepts the rates of `busy`, and 0 for a stage that only answers. */
export function orZero<Rate>(busy: z.ZodType<Rate>): z.ZodType<Rate | 0> {
  const { description, anyOf } = z.globalRegistry.get((busy as unknown as z.ZodPipe).in) as Shape;
  return quantity<Rate | 0>(
    `${description}, or 0 to only answer`,
    (value) => (numberOf(value) === 0 ? 0 : busy.safeParse(value).data),
    { anyOf: [...anyOf!, ...ZERO] },
  );
}

/** A percentage, read as 0 to 1. The % sign is required, because a bare 0.1 could mean 10% or 0.1%. */
export const share = quantity(
  'a percentage with its sign, like 0.1%',
  (value) => (value === '0' ? 0 : within(value.endsWith('%') ? numberOf(value.slice(0, -1).trim()) / 100 : NaN, 0, 1)),
  { anyOf: [matching(`${NUMERAL} *%`), ...ZERO] },
);

export const weight = quantity('a weight: a number from 0 up', (value) => within(numberOf(value), 0, MAX_RATE), {
  anyOf: numberShapes('number', 0, MAX_RATE),
});

/** Writes a share as a percentage, without the rounding errors of binary fractions. */
export function shareText(value: number): string {
  return `${Number((100 * value).toPrecision(12))}%`;
}

/** The ways in which a profile might have written a value: as a duration, a share or a size, or as it is. */
export function spellingsOf(value: unknown): unknown[] {
  if (typeof value !== 'number') return [value];
  const units = Object.entries(MILLISECONDS).filter(([, size]) => value % size === 0);
  const durations = value === 0 ? ['0s'] : units.reverse().map(([unit, size]) => `${value / size}${unit}`);
  return [...durations, shareText(value), value % 1e6 === 0 ? `${value / 1e6}MB` : `${value / 2 ** 20}MiB`, value];
}

export function listOf<Item extends z.ZodType>(item: Item, what: string): z.ZodArray<Item> {
  return z.array(item, { error: `expected a list of ${what}` });
}

function emptyOrFilled<Schema extends z.ZodType>(schema: Schema): z.ZodType<z.output<Schema>> {
  return lenient(
    (input) => input ?? {},
    schema,
    (shape) => ({ ...shape, type: ['object', 'null'] }),
  );
}

/** A section may be left out, or left empty. */
export function section<Schema extends z.ZodType>(schema: Schema): z.ZodType<z.output<Schema>> {
  return emptyOrFilled(schema).prefault({});
}

/** A section that turns something on, even if it is left empty. */
export function optionalSection<Schema extends z.ZodType>(schema: Schema): z.ZodOptional<z.ZodType<z.output<Schema>>> {
  return emptyOrFilled(schema).optional();
}

function epochOf(text: string): number {
  if (/^\d{10}(?:\.\d+)?$/.test(text)) return 1000 * Number(text);
  const day = /^(\d{4}-\d\d-\d\d)[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?(?:Z|[-+]\d\d:?\d\d)$/i.exec(text)?.[1];
  // Date.parse would take the 30th of February for a day in March.
  return day && new Date(day).toJSON()?.startsWith(day) ? Date.parse(text) : NaN;
}

/**
 * A point in time, read as milliseconds since 1970. The zone is required, because the machines of one run may differ
 * in it.
 */
export const moment = quantity('a time with its zone, like 2030-01-31T14:00:00Z, or seconds since 1970', (value) =>
  within(epochOf(value), 0, Infinity),
);

function oneOrList<Item>(item: z.ZodType<Item>): z.ZodType<Item[]> {
  return lenient(
    (input): unknown => (Array.isArray(input) ? input : [input]),
    z.array(item).min(1, 'expected at least one').max(1000),
    (list) => ({ anyOf: [list.items as Shape, list] }),
  );
}

export const ipAddress = quantity('an IP address', (text) => ipAfter(text.replace(/^\[(.*)\]$/, '$1'), 0));
export const addressRanges = oneOrList(
  quantity('an IP address, a range like 192.0.2.1-192.0.2.50, or a subnet like 192.0.2.0/24', addressRangeOf),
);
export const portRanges = oneOrList(quantity('a port from 1 to 65535, or a range like 20000-20999', portRangeOf));
