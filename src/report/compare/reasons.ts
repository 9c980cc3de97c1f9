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

/** `doubt` says why finding no regression would prove nothing. */
export function reasonsFor(
  subjects: [name: string, changes: Change[]][],
  newFailures: string[],
  doubt: string | undefined,
  { tolerance }: Limits,
): Judgement {
  const reasons = [...subjects.flatMap(([name, changes]) => regressionsIn(name, changes)), ...newFailures];
  if (reasons.length > 0) return { verdict: 'fail', reasons };
  if (doubt) return { verdict: 'inconclusive', reasons: [doubt] };
  return { verdict: 'pass', reasons: [`B is no worse than A, within the tolerance of ${formatShare(tolerance)}.`] };
}
