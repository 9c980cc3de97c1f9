// What ISUP calls cost the generator. The reference MSC Server routes each call back, so the generator places it,
// answers it, and serves its two Adds, its Modify and its Subtracts.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { freeUrl, profileFile } from '../test/support/cli.js';
import { MCSTORM, scratchDirectory, start } from '../test/support/processes.js';
import { median, onCore, printTable, watchPeak } from './support.js';
import { coreShare } from './window.js';

const ROUNDS = Number(process.env.BENCH_ROUNDS ?? 5);
const TARGET = { rate: 3000, calls: 100_000, megabytes: 600 };
/** These have 248,000 circuits, and a call takes two. */
const GATEWAYS = { count: 250, bootRate: 250, trunks: { count: 32 } };
/** Node compiles during the ramp. */
const WARMUP = { pacer: 'ramp', from: 100, to: TARGET.rate, duration: '8s', warmup: true };
/** The reset of 8,000 groups comes before the start. */
const READY_MS = 7000;
/** This follows the boot and the ramp, when calls end as fast as they begin. */
const WINDOW = { from: 15_000, length: 4000 };

const figure = (value) => Math.round(value).toLocaleString('en-US');

/** Runs the generator on one core and the server on the other. Every call must be answered and routed back. */
async function placeCalls(hold, stages, watch) {
  const isup = { target: `tcp://127.0.0.1:${(await freeUrl()).port}`, hold };
  const profile = profileFile({ gateways: GATEWAYS, isup, stages, workers: 1, thresholds: {} });
  const msc = start(onCore(1, [...MCSTORM, 'msc', profile, '--listen', 'udp://127.0.0.1:0', '--duration', '3m']));
  try {
    const [target] = /udp:\S+/.exec(await msc.nextLine());
    const out = scratchDirectory();
    const startAt = new Date(Date.now() + READY_MS);
    const flags = ['--target', target, '--start-at', startAt.toISOString(), '--out', out];
    const run = start(onCore(0, [...MCSTORM, 'run', profile, ...flags]));
    const peak = watchPeak(run.child);
    run.child.on('exit', peak.stop);
    const [watched, { code, stdout, stderr }] = await Promise.all([watch?.(run, msc, Number(startAt)), run.done]);
    if (code !== 0) throw new Error(`mcstorm did not pass:\n${stdout}${stderr}`);
    const { trunkCalls } = JSON.parse(readFileSync(join(out, 'summary.json'), 'utf8'));
    if (trunkCalls.answered !== trunkCalls.attempts || trunkCalls.incoming < trunkCalls.attempts)
      throw new Error(`not every call came back and was answered:\n${stdout}`);
    return { ...watched, calls: trunkCalls.answered, megabytes: peak.megabytes() };
  } finally {
    msc.child.kill();
    await msc.done;
  }
}

async function coreShares(run, msc, startAt) {
  const measure = ({ child }) => coreShare(child, startAt + WINDOW.from, WINDOW.length);
  const [ours, server] = await Promise.all([run, msc].map(measure));
  return { ours, server };
}

export async function benchCalls() {
  const rounds = [];
  for (let round = 0; round < ROUNDS; round++)
    rounds.push(await placeCalls('2s', [WARMUP, { rate: TARGET.rate, duration: '10s' }], coreShares));
  const rows = Object.entries({ generator: 'ours', 'reference MSC Server': 'server' }).map(([label, side]) => {
    const shares = rounds.map((round) => 100 * round[side]);
    const range = `${figure(Math.min(...shares))}-${figure(Math.max(...shares))}%`;
    return [label, `${figure(median(shares))}%`, range, figure((100 * TARGET.rate) / median(shares))];
  });
  const head = ['side', 'share of a core', 'range', 'calls in a second of CPU'];
  printTable(`${figure(TARGET.rate)} calls a second, on one core each (medians of ${ROUNDS} rounds)`, head, rows);
  console.log(`${figure(TARGET.rate)} a second: met, since every round passed.`);
}

/** No call ends before the stages do. */
export async function benchCallsSize() {
  const sizes = [];
  for (const rate of [25, 2500]) sizes.push(await placeCalls('1m', [{ rate, duration: '40s' }]));
  const [few, many] = sizes;
  printTable(
    "The generator's size",
    ['calls up', 'peak memory', 'ratio'],
    sizes.map(({ calls, megabytes }) => [
      figure(calls),
      `${figure(megabytes)} MB`,
      `${(megabytes / few.megabytes).toFixed(1)}x`,
    ]),
  );
  const isMet = many.calls >= TARGET.calls && many.megabytes <= TARGET.megabytes;
  console.log(`${figure(TARGET.calls)} calls in ${TARGET.megabytes} MB: ${isMet ? 'met' : 'MISSED'}.`);
}
