import { UsageError } from './usage-error.js';

/** One of `count` processes that share a run. It has every `count`th gateway or fuzz case, from `index` on. */
export interface Shard {
  readonly index: number;
  readonly count: number;
}

export const UNSPLIT: Shard = { index: 0, count: 1 };
const MAX_SHARDS = 1_000_000;

/** The variables in which Kubernetes and Slurm give a task its index and the count. Kubernetes sets no count itself. */
const ENGINES = [
  ['JOB_COMPLETION_INDEX', 'MCSTORM_SHARDS'],
  ['SLURM_PROCID', 'SLURM_NTASKS'],
] as const;

export function formatShard({ index, count }: Shard): string {
  return `${index}/${count}`;
}

/** Returns how many of `total` items the shard gets when they are dealt round-robin. */
export function shareOf(total: number, { index, count }: Shard): number {
  return Math.max(0, Math.ceil((total - index) / count));
}

function shardOf(text: string, source: string): Shard {
  const [index = NaN, count = NaN] = /^(\d+) *\/ *(\d+)$/.exec(text)?.slice(1).map(Number) ?? [];
  if (!(count >= 1 && count <= MAX_SHARDS)) throw new UsageError(`${source}expected I/N, like 0/4, or auto`);
  if (index >= count) throw new UsageError(`${source}shards count from 0, so the last of ${count} is ${count - 1}`);
  return { index, count };
}

/** Reads `I/N`, or with `auto` the environment of a Slurm task or of a Kubernetes Indexed Job. */
export function parseShard(text: string, environment: Readonly<Record<string, string | undefined>>): Shard {
  if (text.trim().toLowerCase() !== 'auto') return shardOf(text.trim(), '');
  const [indexName, countName] = ENGINES.find(([name]) => environment[name]) ?? [];
  if (!indexName || !countName) {
    throw new UsageError(
      `auto needs ${ENGINES.map((names) => names.join(' and ')).join(', or ')}, and neither pair is set. ` +
        'Start mcstorm with srun or from an Indexed Job, or give I/N',
    );
  }
  const [index, count] = [environment[indexName], environment[countName]];
  if (!count) throw new UsageError(`${indexName} is set, but not ${countName}, the number of shards`);
  return shardOf(`${index}/${count}`, `${indexName} is '${index}' and ${countName} is '${count}': `);
}
