// Lists the keys in which two plans differ.
import { basename } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import type { Plan } from './plan.js';
import { profileSchema } from '../schema/profile.js';

export interface Difference {
  path: string;
  /** The two values, in words. */
  a: string;
  b: string;
}

const MAX_VALUE_LENGTH = 60;

function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null;
}

function valueIn(whole: unknown, key: string): unknown {
  return isObject(whole) && Object.hasOwn(whole, key) ? whole[key] : undefined;
}

function shown(value: unknown): string {
  const text =
    value === undefined ? 'not set' : Array.isArray(value) ? `a list of ${value.length}` : JSON.stringify(value);
  return text.length > MAX_VALUE_LENGTH ? `${text.slice(0, MAX_VALUE_LENGTH)}...` : text;
}

export function without(whole: object, keys: readonly string[]): Record<string, unknown> {
  return Object.fromEntries(Object.entries(whole).filter(([key]) => !keys.includes(key)));
}

/** Drops the keys that depend on the machine, such as paths and its own addresses. An older plan may lack some of them. */
export function portable(plan: Plan): Record<string, unknown> {
  const { gateways, procedures = {}, fuzz, link } = plan;
  return {
    ...plan,
    gateways: { ...gateways, inventory: gateways.inventory?.rows },
    procedures: Object.fromEntries(Object.entries(procedures).map(([name, path]) => [name, basename(path)])),
    fuzz: fuzz && {
      ...without(fuzz, ['logs', 'watchPid', 'known', 'workers']),
      dictionary: fuzz.dictionary && basename(fuzz.dictionary),
      seeds: fuzz.seeds.map((path) => basename(path)),
    },
    link: link && { ...link, sctp: without(link.sctp, ['localAddresses']) },
  };
}

function* walk(ours: unknown, theirs: unknown, usual: unknown, path: string): Generator<Difference, void, void> {
  const [a = usual, b = usual] = [ours, theirs];
  if (isDeepStrictEqual(a, b)) return;
  if (!isObject(a) || !isObject(b) || (Array.isArray(a) && a.length !== b.length))
    return yield { path, a: shown(a), b: shown(b) };
  for (const key of new Set([...Object.keys(a), ...Object.keys(b)])) {
    const deeper = Array.isArray(a) ? `${path}[${key}]` : path ? `${path}.${key}` : key;
    yield* walk(valueIn(a, key), valueIn(b, key), valueIn(usual, key), deeper);
  }
}

/** A key that one plan lacks counts as its default, because that run may be older than the key. */
export function differencesBetween(a: object, b: object): Generator<Difference> {
  const defaults = profileSchema.parse({});
  // A table of weights replaces the default table, so a call that it leaves out has no weight.
  return walk(a, b, { ...defaults, msc: without(defaults.msc, ['calls']) }, '');
}
