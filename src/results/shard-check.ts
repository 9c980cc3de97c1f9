// Whether some runs are exactly the shards of one.
import { isDeepStrictEqual } from 'node:util';
import type { Plan } from '../profile/plan.js';
import { formatShard } from '../support/shard.js';
import { UsageError } from '../support/usage-error.js';

export interface ShardSource {
  path: string;
  plan: Plan;
  isFuzz: boolean;
}

/** What each machine decides for itself. Paths and text do not change the load. */
const OWN_KEYS = [
  'shard',
  'startAt',
  'workers',
  'driver',
  'sourceIp',
  'idSalt',
  'allowRemote',
  'profileName',
  'profileText',
  'pcap',
  'pcapLimit',
  'description',
];
const MAX_NAMED = 20;

function without(whole: object, keys: string[]): Record<string, unknown> {
  return Object.fromEntries(Object.entries(whole).filter(([key]) => !keys.includes(key)));
}

function sharedPart({ plan, isFuzz }: ShardSource): Record<string, unknown> {
  const shared = without(plan, plan.isEmbeddedTarget || isFuzz ? [...OWN_KEYS, 'target'] : OWN_KEYS);
  // Each shard of a fuzz run may have a target of its own to start and watch.
  if (plan.fuzz) shared.fuzz = without(plan.fuzz, ['start', 'restart', 'health']);
  // Each machine may keep the inventory in another place.
  const { inventory } = plan.gateways;
  return { command: isFuzz ? 'fuzz' : 'run', ...shared, gateways: { ...plan.gateways, inventory: inventory?.rows } };
}

function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null;
}

function shown(value: unknown): string {
  return value === undefined ? 'not set' : JSON.stringify(value).slice(0, 80);
}

function differenceOf(ours: unknown, theirs: unknown, path: string[] = []): string | undefined {
  if (isDeepStrictEqual(ours, theirs)) return undefined;
  if (!isObject(ours) || !isObject(theirs)) return `${path.join('.')} is ${shown(ours)}, not ${shown(theirs)}`;
  const key = Object.keys({ ...ours, ...theirs }).find((each) => !isDeepStrictEqual(ours[each], theirs[each]))!;
  return differenceOf(ours[key], theirs[key], [...path, key]);
}

/** The odd one out is named, even if it was given first. */
function mostUsual(sources: ShardSource[]): ShardSource {
  const kinds: { source: ShardSource; shape: unknown; count: number }[] = [];
  for (const source of sources) {
    const shape = [source.plan.shard!.count, sharedPart(source)];
    const kind = kinds.find((each) => isDeepStrictEqual(each.shape, shape));
    if (kind) kind.count++;
    else kinds.push({ source, shape, count: 1 });
  }
  return kinds.sort((a, b) => b.count - a.count)[0]!.source;
}

export function nameOfShard({ path, plan }: ShardSource): string {
  return `shard ${formatShard(plan.shard!)} (${path})`;
}

/** Throws a UsageError that names each missing, repeated or mismatched shard. */
export function checkShards(sources: ShardSource[]): void {
  const whole = sources.find(({ plan }) => !plan.shard);
  if (whole)
    throw new UsageError(
      `${whole.path} is not a shard: it was ${whole.plan.mergedFrom ? 'merged already' : 'run without --shard'}`,
    );
  const usual = mostUsual(sources);
  const { count } = usual.plan.shard!;
  const problems: string[] = [];
  const seen = new Map<number, string>();
  for (const source of sources) {
    const { path, plan } = source;
    const shard = plan.shard!;
    const difference =
      shard.count === count
        ? differenceOf(sharedPart(source), sharedPart(usual))
        : `it is one of ${shard.count}, not of ${count}`;
    if (difference) problems.push(`${nameOfShard(source)} does not match ${nameOfShard(usual)}: ${difference}`);
    if (shard.count !== count) continue;
    const first = seen.get(shard.index);
    if (first === undefined) seen.set(shard.index, path);
    else problems.push(`shard ${formatShard(shard)} is repeated: it is in ${first} and in ${path}`);
  }
  for (let index = 0; index < count; index++)
    if (!seen.has(index)) problems.push(`shard ${formatShard({ index, count })} is missing`);
  if (problems.length > MAX_NAMED) problems.splice(MAX_NAMED, Infinity, `and ${problems.length - MAX_NAMED} more`);
  if (problems.length > 0) throw new UsageError(problems.join('\n'));
}
