// What each flag of src/support/v8-flags.ts gains. A ratio above 1 means that things are worse without the flag.
import { cpSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { projectPath, scratchDirectory } from '../test/support/processes.js';
import { isWanted, median, printTable, ROUNDS } from './support.js';
import { cellsOf, fuzzCpu, OURS, runStorm, together } from './versions.js';

const FILE = 'dist/support/v8-flags.js';
const source = () => readFileSync(projectPath(FILE), 'utf8');
const flagsOf = (list) =>
  new RegExp(`${list} = \\[[^\\]]*`)
    .exec(source())[0]
    .match(/(?<=')--[^']+/g)
    .filter(isWanted);

function buildWithout(flag) {
  const checkout = scratchDirectory();
  for (const name of ['dist', 'package.json']) cpSync(projectPath(name), join(checkout, name), { recursive: true });
  for (const name of ['node_modules', 'profiles', 'src']) symlinkSync(projectPath(name), join(checkout, name));
  writeFileSync(join(checkout, FILE), source().replace(new RegExp(`'${flag}',?`), ''));
  return checkout;
}

/** Each second is a stage of its own, so that a pause which comes once shows in the worst of them. */
async function lagOf(checkout) {
  const second = { rate: 15_000, duration: '1s' };
  const { summary } = await runStorm(checkout, 'ber', [{ ...second, duration: '3s' }, ...Array(7).fill(second)]);
  const lags = summary.stages.slice(1).map(({ sendLagMs }) => 1000 * sendLagMs.p99);
  return { usual: median(lags), worst: Math.max(...lags) };
}

export async function benchV8Flags() {
  const rows = [];
  const addRows = (flags, rounds, figures) =>
    flags.forEach((flag, index) => {
      for (const [figure, label] of Object.entries(figures))
        rows.push([flag, label, ...cellsOf(rounds, figure, index + 1)]);
    });
  const forLoad = flagsOf('FOR_LOAD');
  const builds = [OURS, ...forLoad.map(buildWithout)];
  const rounds = [];
  // Lag needs a core of its own, so these take turns.
  while (forLoad.length > 0 && rounds.length < ROUNDS) {
    rounds.push([]);
    for (const checkout of builds) rounds.at(-1).push(await lagOf(checkout));
  }
  addRows(forLoad, rounds, { usual: 'p99 lag of a usual second, µs', worst: 'of the worst second, µs' });
  const forFuzzing = flagsOf('FOR_FUZZING');
  if (forFuzzing.length > 0) {
    const costs = await together([OURS, ...forFuzzing.map(buildWithout)], (checkout) => fuzzCpu(checkout, 'ber'));
    addRows(forFuzzing, costs, { cpuUs: 'CPU for a case, µs', megabytes: 'peak memory, MB' });
  }
  printTable(
    `V8's flags, one by one (medians of ${ROUNDS})`,
    ['flag', 'figure', 'with', 'without', 'ratio', 'range'],
    rows,
  );
}
