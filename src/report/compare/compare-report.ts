// What the terminal shows of a comparison.
import { formatShare } from '../../support/format.js';
import { printable } from '../../support/printable.js';
import { table } from '../terminal/table.js';
import { formatFigure } from '../wording.js';
import type { Comparison } from './compare.js';
import type { MeasureChange, ChangeOutcome } from './measures.js';

const REMARKS: Readonly<Record<ChangeOutcome, string>> = {
  same: '',
  better: 'better',
  worse: 'WORSE',
  noise: 'may be noise',
  lost: 'LOST',
  'no-data': 'not judged',
};
const WORDS = { pass: 'NO REGRESSION', fail: 'REGRESSION', inconclusive: 'INCONCLUSIVE' } as const;

function signedShare(share: number): string {
  return `${share > 0 ? '+' : ''}${formatShare(Math.round(1000 * share) / 1000 || 0)}`;
}

function relative({ before, after, interval }: MeasureChange): string {
  if (!before || after === null) return '';
  const range = interval?.map((bound) => signedShare(bound / before)).join(' to ');
  return `${signedShare((after - before) / before)}${range ? ` (${range})` : ''}`;
}

function rowsOf([subject, changes]: [string, MeasureChange[]]): string[][] {
  return changes
    .filter(({ unit, before, after }) => unit !== 'share' || before || after)
    .map((change, index) => [
      index === 0 ? subject : '',
      change.measure,
      formatFigure(change.before, change.unit),
      formatFigure(change.after, change.unit),
      relative(change),
      REMARKS[change.outcome],
    ]);
}

export function comparisonVerdict({ verdict, reasons }: Comparison): string {
  return [`${WORDS[verdict]}: ${reasons[0]}`, ...reasons.slice(1)].map(printable).join('\n');
}

export function comparisonReport(comparison: Comparison): string {
  const { runs, overall, procedures, calls, trunkCalls } = comparison;
  const heads = runs.map(({ path, side, profile, target, startedAt, verdict }) =>
    printable(`${side}  ${path}: ${profile} against ${target}, ${startedAt.slice(0, 19)}Z, ${verdict}`),
  );
  const rows = Object.entries(procedures).flatMap(rowsOf);
  const changes = table(
    ['', '', 'A', 'B', 'change', ''],
    [...rows, ...rowsOf(['calls', calls]), ...rowsOf(['trunk calls', trunkCalls]), ...rowsOf(['overall', overall])],
    2,
  );
  return [heads.join('\n'), changes, comparison.noise, comparisonVerdict(comparison)].join('\n\n');
}
