// Checks that some runs are exactly the shards of one run.
import { isDeepStrictEqual } from 'node:util';
import { differencesBetween, portable, without } from '../../profile/plan/plan-differences.js';
import type { Plan } from '../../profile/plan/plan.js';
import { formatShard } from '../../support/shard.js';
import { UsageError } from '../../support/usage-error.js';

export interface ShardSource {
  path: string;
  plan: Plan;
  isFuzz: boolean;
}

/** These keys of the plan may differ between shards, because they do not change the load. */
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
  'pcapKeep',
  'server',
  'description',
];
const MAX_NAMED = 20;

function sharedPart({ plan, isFuzz }: ShardSource): Record<string, unknown> {
  const shared = without(portable(plan), plan.isEmbeddedTarget || isFuzz ? [...OWN_KEYS, 'target'] : OWN_KEYS);
  // Each shard of a fuzz run may have a target of its own to start and watch.
  if (shared.fuzz) shared.fuzz = without(shared.fuzz, ['start', 'restart', 'health']);
  return { command: isFuzz ? 'fuzz' : 'run', ...shared };
}

function differenceOf(ours: ShardSource, theirs: ShardSource): string | undefined {
  const [first] = differencesBetween(sharedPart(ours), sharedPart(theirs));
  return first && `${first.path} is ${first.a}, not ${first.b}`;
}

/** Finds the shard that most others match, so that an error names the odd one even if it was given first. */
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
      shard.count === count ? differenceOf(source, usual) : `it is one of ${shard.count}, not of ${count}`;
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
