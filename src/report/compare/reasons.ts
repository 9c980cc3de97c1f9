import type { Judgement } from '../../results/verdict.js';
import { formatShare } from '../../support/format.js';
import { formatFigure } from '../wording.js';
import type { Change, Limits } from './measures.js';

function regressionsIn(subject: string, changes: Change[]): string[] {
  const lost = changes.some(({ outcome }) => outcome === 'lost') ? [`${subject}: A has data, and B has none.`] : [];
  const worse = changes
    .filter(({ outcome }) => outcome === 'worse')
    .map(
      ({ measure, unit, before, after }) =>
        `${measure} went from ${formatFigure(before, unit)} to ${formatFigure(after, unit)}`,
    );
  return worse.length > 0 ? [...lost, `${subject}: ${worse.join('; ')}.`] : lost;
}

export function reasonsFor(
  overall: Change[],
  procedures: Record<string, Change[]>,
  hasEnoughData: boolean,
  { tolerance }: Limits,
): Judgement {
  const reasons = [
    ...regressionsIn('overall', overall),
    ...Object.entries(procedures).flatMap(([name, changes]) => regressionsIn(name, changes)),
  ];
  if (reasons.length > 0) return { verdict: 'fail', reasons };
  return hasEnoughData
    ? { verdict: 'pass', reasons: [`B is no worse than A, within the tolerance of ${formatShare(tolerance)}.`] }
    : { verdict: 'inconclusive', reasons: ['The two runs have too little data to tell whether B is worse.'] };
}
