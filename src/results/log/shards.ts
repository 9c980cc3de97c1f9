// What the summary says about shards, and when they started.
import type { Plan } from '../../profile/plan/plan.js';
import { totalDuration } from '../../profile/plan/stage-times.js';
import { formatNumber, formatShare } from '../../support/format.js';
import { formatShard, type Shard } from '../../support/shard.js';
import type { Judgement } from '../verdict/verdict.js';

export interface ShardStart extends Shard {
  /** How long after `--start-at` the shard began. Without that flag it is from the first shard of a merge, or else null. */
  lateSeconds: number | null;
}

const MIN_LATE_SECONDS = 0.5;
const MIN_OVERLAP = 0.5;
const MAX_NAMED = 10;

function lateness(startedAt: number, due: number): number {
  return Math.max(0, startedAt - due) / 1000;
}

export function shardOf({ shard, startAt }: Plan, startedAt: number): ShardStart | null {
  return shard ? { ...shard, lateSeconds: startAt === undefined ? null : lateness(startedAt, startAt) } : null;
}

export function mergedShardsOf({ mergedFrom }: Plan, firstStart: number): ShardStart[] | null {
  return (
    mergedFrom?.map(({ startedAt, startAt = firstStart }, index) => ({
      index,
      count: mergedFrom.length,
      lateSeconds: lateness(startedAt, startAt),
    })) ?? null
  );
}

/** Makes a pass inconclusive if shards that should have started together mostly ran apart. */
export function withLateShards(judgement: Judgement, plan: Plan, firstStart: number): Judgement {
  const { mergedFrom = [], stages } = plan;
  const spread = mergedFrom.reduce((most, { startedAt }) => Math.max(most, startedAt - firstStart), 0);
  const overlap = Math.max(0, 1 - spread / totalDuration(stages));
  const late = (mergedShardsOf(plan, firstStart) ?? []).filter(({ lateSeconds }) => lateSeconds! >= MIN_LATE_SECONDS);
  if (late.length === 0 && overlap >= MIN_OVERLAP) return judgement;
  const names = late
    .slice(0, MAX_NAMED)
    .map((shard) => `shard ${formatShard(shard)} by ${formatNumber(shard.lateSeconds!)} s`);
  const remark =
    (late.length > 0 ? `Started late: ${names.join(', ')}${late.length > MAX_NAMED ? ' and more' : ''}. ` : '') +
    `The target had the whole load for ${formatShare(overlap)} of the stages, though the rates are added up as if for all.`;
  const wasAligned = mergedFrom.some(({ startAt }) => startAt !== undefined);
  return judgement.verdict === 'pass' && wasAligned && overlap < MIN_OVERLAP
    ? { verdict: 'inconclusive', reasons: [remark, ...judgement.reasons] }
    : { ...judgement, reasons: [...judgement.reasons, remark] };
}
