// This checkout beside another build. Both run at the same time on one core, so that they meet the same noise, and
// each is charged only its own CPU time. BENCH_OTHER names the other checkout, which must be built.
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { projectPath, scratchDirectory, start } from '../test/support/processes.js';
import { againstAnswerer } from './bare.js';
import { startTimer } from './codecs.js';
import { isWanted, median, onCore, printTable, ROUNDS, watchPeak } from './support.js';
import { coreShare } from './window.js';

export const OURS = projectPath('.');
const READY_MS = 7000;
const WARMUP_MS = 9000;
const MEASURED_MS = 8000;
const FUZZ_CASES = 150_000;

const commandOf = (checkout) => [process.execPath, join(checkout, 'dist/cli/main.js')];

async function againstFuzzResponder(encoding, measure) {
  const { child, nextLine } = start(onCore(1, [process.execPath, projectPath('bench/fuzz-responder.js'), encoding]));
  try {
    return await measure(['--target', `udp://127.0.0.1:${await nextLine()}`, '--encoding', encoding]);
  } finally {
    child.kill();
  }
}

/** Runs 200 gateways that register again and again. `place` puts the command on its cores. */
export function runStorm(checkout, encoding, stages, place, watch = () => undefined) {
  return againstAnswerer(encoding, 'udp', async (port) => {
    const target = ['--target', `udp://127.0.0.1:${port}`, '--encoding', encoding];
    const out = scratchDirectory();
    const profile = join(out, 'profile.yaml');
    writeFileSync(profile, JSON.stringify({ workers: 1, stages, gateways: { count: 200, version: 1 } }));
    const startAt = Date.now() + (place ? READY_MS : READY_MS / 2);
    const flags = [...target, '--start-at', new Date(startAt).toISOString(), '--out', out];
    const { child, done } = start(
      (place ?? ((command) => command))([...commandOf(checkout), 'run', profile, ...flags]),
    );
    const [watched, { code, stdout, stderr }] = await Promise.all([watch(child, startAt), done]);
    if (code === 1 || code === 2 || stderr) throw new Error(`mcstorm failed, or was late:\n${stdout}${stderr}`);
    return { watched, summary: JSON.parse(readFileSync(join(out, 'summary.json'), 'utf8')) };
  });
}

/** Gives the microseconds of CPU for a transaction in a closed loop. */
export async function stormCpu(checkout, encoding) {
  // The last stage only keeps the process there for the reading.
  const stages = [WARMUP_MS, MEASURED_MS, 1000].map((length) => ({ rate: 'max', duration: `${length}ms` }));
  const watch = (child, startAt) => coreShare(child, startAt + WARMUP_MS, MEASURED_MS);
  const { watched: share, summary } = await runStorm(
    checkout,
    encoding,
    stages,
    (command) => onCore(0, command),
    watch,
  );
  return { cpuUs: (1000 * MEASURED_MS * share) / summary.stages[1].transactions.answered };
}

/** Gives the microseconds of CPU for a case, from a cold start, and the peak memory. */
export function fuzzCpu(checkout, encoding) {
  return againstFuzzResponder(encoding, async (target) => {
    const flags = [...target, '--cases', String(FUZZ_CASES), '--duration', '5m', '--out', scratchDirectory()];
    const onExit = 'data:text/javascript,process.on("exit", () => console.error(JSON.stringify(process.cpuUsage())))';
    const { child, done } = start(
      onCore(0, [...commandOf(checkout).toSpliced(1, 0, '--import', onExit), 'fuzz', ...flags]),
    );
    const peak = watchPeak(child);
    child.on('exit', peak.stop);
    const { code, stdout, stderr } = await done;
    if (code !== 0) throw new Error(`mcstorm did not pass:\n${stdout}${stderr}`);
    const { user, system } = JSON.parse(stderr.trim().split('\n').at(-1));
    return { cpuUs: (user + system) / FUZZ_CASES, megabytes: peak.megabytes() };
  });
}

/** Gives, for each round, what `measure` finds for each of the checkouts. */
export async function together(checkouts, measure) {
  const rounds = [];
  while (rounds.length < ROUNDS) rounds.push(await Promise.all(checkouts.map(measure)));
  return rounds;
}

/** The codecs take turns of 50 ms instead. They are called as a load calls them, without the library's copy. */
async function codecRounds(checkouts, encoding) {
  const sides = [];
  for (const checkout of checkouts)
    sides.push(
      await startTimer([
        process.execPath,
        projectPath('bench/codec-rounds.js'),
        encoding,
        join(checkout, 'dist/h248/codecs.js'),
      ]),
    );
  const rounds = [];
  while (rounds.length < 20 * ROUNDS)
    rounds.push([{ cpuUs: await sides[0].time(50) }, { cpuUs: await sides[1].time(50) }]);
  sides.forEach(({ stop }) => stop());
  return rounds;
}

/** Gives the medians of one figure for the first side and for `side`, then the median ratio and its range. */
export function cellsOf(rounds, figure, side = 1) {
  const ratios = rounds.map((round) => round[side][figure] / round[0][figure]);
  const range = `${Math.min(...ratios).toFixed(2)}-${Math.max(...ratios).toFixed(2)}`;
  const medians = [0, side].map((index) => median(rounds.map((round) => round[index][figure])).toFixed(2));
  return [...medians, median(ratios).toFixed(3), range];
}

const MEASURES = {
  storm: (checkouts, encoding) => together(checkouts, (checkout) => stormCpu(checkout, encoding)),
  codecs: codecRounds,
  fuzz: (checkouts, encoding) => together(checkouts, (checkout) => fuzzCpu(checkout, encoding)),
};

export async function benchVersions() {
  const other = process.env.BENCH_OTHER ?? '';
  if (!existsSync(join(other || '/', 'dist/index.js'))) throw new Error('BENCH_OTHER must name another built checkout');
  const rows = [];
  for (const [name, measure] of Object.entries(MEASURES)) {
    for (const encoding of ['ber', 'compact']) {
      const label = `${name}, ${encoding}`;
      if (isWanted(label)) rows.push([label, ...cellsOf(await measure([other, OURS], encoding), 'cpuUs')]);
    }
  }
  printTable('Microseconds of CPU for a transaction, message or case', ['', 'other', 'this', 'ratio', 'range'], rows);
}
