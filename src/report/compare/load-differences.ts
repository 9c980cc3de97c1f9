import { isDeepStrictEqual } from 'node:util';
import type { Side } from './compare.js';

/** What two runs of one load may differ in. Every other key of the plan counts, so a new one is never overlooked. */
const NOT_LOAD = [
  'formatVersion',
  'description',
  'profileName',
  'profileText',
  'target',
  'secondaries',
  'sourceIp',
  'allowRemote',
  'workers',
  'seed',
  'idSalt',
  'startAt',
  'thresholds',
  'drain',
  'isEmbeddedTarget',
  'mergedFrom',
  'isSearch',
  'fuzz',
  'pcap',
  'pcapLimit',
];
/** Where a key that is missing was left out of the profile. Elsewhere the run may just be older than the key. */
const OPTIONAL = /^(?:mix|templates|stages|incidents|shard|gateways\.inventory)\b/;
const MAX_SHOWN = 8;
const MAX_VALUE_LENGTH = 40;

function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null;
}

function shown(value: unknown): string {
  const text =
    value === undefined ? 'not set' : Array.isArray(value) ? `a list of ${value.length}` : JSON.stringify(value);
  return text.length > MAX_VALUE_LENGTH ? `${text.slice(0, MAX_VALUE_LENGTH)}...` : text;
}

function* differences(a: unknown, b: unknown, path: string, isOneVersion: boolean): Generator<string> {
  if (isDeepStrictEqual(a, b)) return;
  if ((a === undefined || b === undefined) && !isOneVersion && !OPTIONAL.test(path)) return;
  if (isObject(a) && isObject(b) && (!Array.isArray(a) || a.length === b.length)) {
    for (const key of new Set([...Object.keys(a), ...Object.keys(b)]))
      yield* differences(a[key], b[key], Array.isArray(a) ? `${path}[${key}]` : `${path}.${key}`, isOneVersion);
  } else {
    yield `${path} is ${shown(a)} in A and ${shown(b)} in B`;
  }
}

/** Warnings that the two runs did not put the same load on their targets. */
export function loadDifferences(a: Side, b: Side): string[] {
  const [planA, planB] = [a, b].map(({ run }): Record<string, unknown> => ({ ...run.plan }));
  const searches = [a, b].filter(({ summary }) => summary.capacity).length;
  const ignored = [
    ...NOT_LOAD.filter((key) => searches === 0 || key !== 'thresholds'),
    // As settings of the embedded MSC Server these are the target, and not the load.
    ...(a.run.plan.role === 'mgw' ? ['msc'] : []),
    ...(searches > 0 ? ['stages'] : ['capacity']),
  ];
  const keys = [...new Set(Object.keys({ ...planA, ...planB }))].filter((key) => !ignored.includes(key));
  const isOneVersion = a.run.header.toolVersion === b.run.header.toolVersion;
  const found = [
    ...(searches === 1 ? ['only one is a capacity search'] : []),
    ...keys.flatMap((key) => [...differences(planA![key], planB![key], key, isOneVersion)]),
  ];
  const more = found.length > MAX_SHOWN ? [`and ${found.length - MAX_SHOWN} more`] : [];
  return found.length > 0 ? [`The loads differ: ${[...found.slice(0, MAX_SHOWN), ...more].join('; ')}.`] : [];
}
