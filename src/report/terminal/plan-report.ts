// What the terminal shows before a run.
import { formatUrl } from '../../net/url.js';
import { leadIn, type Plan } from '../../profile/plan/plan.js';
import { CircuitLayout } from '../../profile/provision/circuits.js';
import type { Stage } from '../../profile/schema/stages.js';
import { rulesOf } from '../../profile/schema/thresholds.js';
import { isOnGenerator } from '../../results/verdict/threshold-result.js';
import { counted, formatCount, formatDuration, formatNumber, formatShare } from '../../support/format.js';
import { printable } from '../../support/printable.js';
import { formatShard, shareOf } from '../../support/shard.js';

const MAX_STAGES_SHOWN = 6;

export function describeTarget(plan: Plan): string {
  return `${formatUrl(plan.target, plan.transport)}${plan.isEmbeddedTarget ? ' (the embedded reference MSC Server)' : ''}`;
}

function describeStage(stage: Stage): string {
  const length = `${formatDuration(stage.duration)}${stage.warmup ? ' (warm-up)' : ''}`;
  switch (stage.pacer) {
    case 'ramp':
      return `ramp from ${formatNumber(stage.from)}/s to ${formatNumber(stage.to)}/s for ${length}`;
    case 'burst':
      return `bursts of ${formatCount(stage.size)} every ${formatNumber(stage.every)} ms for ${length}`;
    case 'avalanche':
      return `every gateway at a random moment within ${length}`;
    default:
      return stage.rate === 'max'
        ? `closed loop for ${length}`
        : `${stage.pacer} ${formatNumber(stage.rate)}/s for ${length}`;
  }
}

function describeSearch({ capacity, thresholds }: Plan): string {
  const { precision, timeLimit } = capacity;
  const rules = rulesOf(thresholds).filter((rule) => !isOnGenerator(rule));
  return printable(
    `search to within ${formatShare(precision)}, for at most ${formatDuration(timeLimit)}, under ${rules.map(({ name }) => name).join(', ')}`,
  );
}

/** The last stage of an overload test that sets its own steps is only a limit on its time. */
export function describeStages({ stages, isSteered, overload }: Plan): string[] {
  const steps = `steps up to ${formatNumber(overload?.peak ?? 0)} times the capacity, and back to half of it`;
  return stages.map((stage, index) => (isSteered && index === stages.length - 1 ? steps : describeStage(stage)));
}

/** A profile may come from someone else, so every command that it will run is shown. */
function commandLines({ server, incidents, callCommand }: Plan): string[] {
  const commands = [
    ['callCommand', callCommand],
    ...(['start', 'health', 'watchCommand'] as const).map((key) => [`server.${key}`, server[key]]),
    ...incidents.map(({ at, command }) => [`incident at ${formatDuration(at)}`, command]),
  ];
  return commands.flatMap(([name, command]) => (command === undefined ? [] : printable(`${name} runs: ${command}`)));
}

function isupLines(plan: Plan): string[] {
  const { isup, isupPlace: place } = plan;
  if (!isup || !place) return [];
  const last = isup.firstPointCode + new CircuitLayout(plan, isup).pointCodes - 1;
  const from = last > isup.firstPointCode ? `point codes ${isup.firstPointCode} to ${last}` : `point code ${last}`;
  const url = formatUrl(place.target ?? place.local, place.transport);
  return [
    `ISUP from ${from} to ${isup.mscPointCode}, ${place.target ? 'at' : 'listening on'} ${url}; calls last ${formatDuration(isup.hold)}`,
  ];
}

export function describePlan(plan: Plan): string {
  const { role, mix, gateways, stages, shard, startAt } = plan;
  const place = describeTarget(plan);
  const who = shard
    ? `${formatCount(shareOf(gateways.count, shard))} of ${counted(gateways.count, 'gateway')} (shard ${formatShard(shard)}; rates are those of all shards)`
    : counted(gateways.count, 'gateway');
  const parts = [
    ...(startAt === undefined ? [] : [`wait until ${new Date(startAt).toISOString()}`]),
    ...(leadIn(plan) > 0 ? [`boot for ${formatNumber(leadIn(plan) / 1000)} s`] : []),
    ...(plan.isSearch ? [describeSearch(plan)] : describeStages(plan).slice(0, MAX_STAGES_SHOWN)),
    ...(stages.length > MAX_STAGES_SHOWN ? [`${stages.length - MAX_STAGES_SHOWN} more`] : []),
  ];
  const total = Object.values(mix ?? {}).reduce((sum, weight) => sum + weight, 0);
  return [
    `${printable(plan.profileName)}: ${role === 'msc' ? `listening on ${place}, and waiting for ${who} to register` : `${who} against ${place}`}`,
    `${role === 'msc' ? "each gateway's own" : plan.encoding} encoding, ${plan.driver} driver, ${counted(plan.workers, 'worker')}, seed ${plan.seed}`,
    parts.join(', then '),
    ...isupLines(plan),
    ...commandLines(plan),
    ...(mix
      ? [
          `mix: ${Object.entries(mix)
            .map(([name, weight]) => `${name} ${formatShare(weight / total)}`)
            .join(', ')}`,
        ]
      : []),
  ].join('\n');
}
