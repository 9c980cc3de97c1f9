import { formatNumber } from '../support/format.js';
import { Blame } from './blame.js';
import { measure } from './measured.js';
import type { RunTotals } from './run-totals.js';
import { brokenSoFar } from './thresholds.js';

/** With `thresholds.stopEarly`: why the run should stop now, if the target has broken a threshold by its own fault. */
export function reasonToStop(run: RunTotals): string | undefined {
  const broken = brokenSoFar(run);
  if (!broken.some(({ about }) => about === 'target')) return undefined;
  const blame = new Blame(run, measure(run), broken);
  const failure = broken.find((result) => blame.isTargets(result))?.detail;
  return failure && `Stopped early, after ${formatNumber(Math.round(run.elapsedMs / 1000))} s. ${failure}`;
}
