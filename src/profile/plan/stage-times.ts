import type { Stage } from '../schema/stages.js';

export const MIN_RATE = 0.001;

export function isClosedLoop(stage: Stage): boolean {
  return stage.pacer === 'constant' && stage.rate === 'max';
}

export function onlyAnswers(stage: Stage): boolean {
  return 'rate' in stage && stage.rate === 0;
}

export function totalDuration(all: readonly Stage[]): number {
  return all.reduce((sum, stage) => sum + stage.duration, 0);
}

export function highestRate(stage: Stage, gateways: number): number | 'max' {
  if (stage.pacer === 'ramp') return Math.max(stage.from, stage.to, MIN_RATE);
  if (stage.pacer === 'burst') return (1000 * stage.size) / stage.every;
  return stage.pacer === 'avalanche' ? (1000 * gateways) / stage.duration : stage.rate;
}

/** The mean rate of a stage that is no closed loop. */
export function meanRate(stage: Stage, gateways: number): number {
  return stage.pacer === 'ramp' ? (stage.from + stage.to) / 2 : Number(highestRate(stage, gateways));
}

/** Tells whether a paced load falls from its peak, and goes on at a lower rate. */
export function comesBack(all: readonly Stage[]): boolean {
  if (all.some((stage) => isClosedLoop(stage) || stage.pacer === 'avalanche')) return false;
  const rates = all
    .filter((stage) => !onlyAnswers(stage))
    .flatMap((stage) => (stage.pacer === 'ramp' ? [stage.from, stage.to] : (highestRate(stage, 0) as number)));
  return rates.at(-1)! < 0.9 * Math.max(...rates);
}

/** Builds the single stage of a run with --rate or --duration. The other value comes from the stages after the warm-up. */
export function steadyStage(
  all: readonly Stage[],
  gateways: number,
  flags: { rate?: number | 'max'; duration?: number },
): Stage {
  const measured = all.some(({ warmup }) => !warmup) ? all.filter(({ warmup }) => !warmup) : all;
  const longest = measured.reduce((a, b) => (b.duration > a.duration ? b : a));
  const timing = { duration: flags.duration ?? totalDuration(measured), warmup: false };
  if (flags.rate === undefined && longest.pacer === 'avalanche') return { pacer: 'avalanche', ...timing };
  return { pacer: 'constant', rate: flags.rate ?? highestRate(longest, gateways), ...timing };
}
