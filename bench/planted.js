// Every planted bug in a real process, with the default settings: how soon it is found, and how small its finding is.
import { DEEP_TARGETS, fuzzPlanted, STATE_TARGETS, TARGETS } from '../test/planted/targets.js';
import { printTable } from './support.js';

/** Most of the time goes on waiting: a hang must last 5 s when it is found, confirmed and replayed. */
const AT_ONCE = 3;

async function rowOf(target, seconds, note = '') {
  const { name, level, encoding, isOtp } = target;
  const fuzz = { duration: `${seconds}s` };
  const { summary, finding, replayed, control } = await fuzzPlanted(target, { fuzz, withControl: true });
  const replays = replayed === 1 && control === 0 ? 'yes' : 'NO';
  const { fuzzingSeconds, cases, restarts } = summary.fuzz;
  const result = finding
    ? [finding.kind, fuzzingSeconds.toFixed(1), cases, restarts, finding.steps, finding.bytes, replays]
    : ['MISSED', '', cases, '', '', '', ''];
  return [`${name}${isOtp ? ' (OTP)' : ''}${note}`, level, encoding, ...result];
}

export const benchPlanted = () => score(TARGETS, 10);
export const benchPlantedDeep = () => score(DEEP_TARGETS, 15);
export const benchPlantedState = () => score(STATE_TARGETS, 15);

async function score(targets, seconds) {
  const rows = new Map();
  const waiting = targets.toSorted((a, b) => (a.kind === 'crash') - (b.kind === 'crash'));
  const work = async () => {
    for (let target; (target = waiting.shift());) rows.set(target, await rowOf(target, seconds));
  };
  await Promise.all(Array.from({ length: AT_ONCE }, work));
  // Side by side, each has only a share of the machine for its seconds.
  for (const [target, row] of rows) if (row.includes('MISSED')) rows.set(target, await rowOf(target, seconds, ' *'));
  printTable(
    `Planted bugs, with ${seconds} s of fuzzing each, ${AT_ONCE} at a time (*: missed so, and run again alone)`,
    [
      'Bug',
      'Level',
      'Encoding',
      'Found as',
      'After (s)',
      'Cases',
      'Restarts',
      'Steps',
      'Bytes',
      'Replays only with the bug',
    ],
    targets.map((target) => rows.get(target)),
  );
}
