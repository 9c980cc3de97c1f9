// How late requests leave at half the top rate, beside the bare loop. The machine's other tasks are coaxed off the core but
// not barred from it, so the kernel's count of the time that they took tells which windows had a quiet one.
import { execFileSync } from 'node:child_process';
import { setTimeout as sleep } from 'node:timers/promises';
import { start } from '../test/support/processes.js';
import { median, onCore, printTable, targetCells } from './support.js';
import {
  againstResponder,
  inTurn,
  MEASURED_MS,
  startBareLoop,
  startStorm,
  stormCost,
  sleepUntil,
  threadsOf,
  timesOf,
  WARMUP_MS,
} from './window.js';

const GATEWAYS = 200;
const ROUNDS = 5;
const WINDOWS = 10;
/** A tenth of what a 99th percentile can hide. */
const QUIET_SHARE = 0.001;
const MIN_QUIET_WINDOWS = 3;
const TARGET_US = 250;
const SETTLE_MS = 2500;
const MAX_OCCUPIED_MS = 30_000;

const taskset = (...args) => execFileSync('taskset', args.map(String), { encoding: 'utf8' });

/** The machine's other tasks move to whichever core is idle, and then stay. So core 0 is kept busy until the load starts. */
async function occupyCore() {
  const spin = `while (performance.now() < ${MAX_OCCUPIED_MS});`;
  const { child } = start(onCore(0, ['nice', '-n', '19', process.execPath, '--eval', spin]));
  await sleep(SETTLE_MS);
  return child;
}

/** Leaves core 0 to the busiest thread, and gives that. The others join the responder, which gives way to anything. */
async function clearCore(child) {
  const before = threadsOf(child).map((thread) => [thread, timesOf(child, thread).ran]);
  await sleep(200);
  const spent = before.map(([thread, ran]) => [thread, timesOf(child, thread).ran - ran]);
  const [busiest, ...others] = spent.sort((a, b) => b[1] - a[1]).map(([thread]) => thread);
  for (const thread of others) taskset('-p', '-c', 1, thread);
  return busiest;
}

async function windowsOf(startSide, rate) {
  const occupant = await occupyCore();
  const measure = async (port, responder) => {
    execFileSync('chrt', ['--idle', '-p', '0', String(responder.pid)]);
    // The last window only keeps the process there for the reading before it.
    const { child, from, result } = startSide('ber', GATEWAYS, port, { rate, windows: WINDOWS + 1 });
    await sleepUntil(from - WARMUP_MS);
    occupant.kill();
    await sleepUntil(from - 1200);
    const thread = await clearCore(child);
    const waited = [];
    for (let edge = 0; edge <= WINDOWS; edge++) {
      await sleepUntil(from + edge * MEASURED_MS);
      waited.push(timesOf(child, thread).waited / 1000);
    }
    const { lagsUs } = await result();
    const isQuiet = (at) => waited[at + 1] - waited[at] <= QUIET_SHARE * MEASURED_MS;
    return { windows: lagsUs.slice(0, WINDOWS).map((lagUs, at) => ({ lagUs, isQuiet: isQuiet(at) })) };
  };
  return (await againstResponder('ber', measure)).windows;
}

function row(label, windows) {
  const lags = windows.map(({ lagUs }) => lagUs);
  const cells = lags.length < MIN_QUIET_WINDOWS ? ['too few', '', ''] : targetCells(lags, TARGET_US, ' µs', 0);
  return [label, lags.length, lags.filter((lag) => lag <= TARGET_US).length, ...cells];
}

export async function benchLag() {
  const tops = await inTurn(3, { top: () => stormCost('ber', GATEWAYS) });
  const rate = Math.round(median(tops.map(({ top }) => top.rate)) / 2);
  const ownCores = taskset('-p', process.pid).split(':').at(-1).trim();
  taskset('-a', '-p', '-c', 1, process.pid);
  const rounds = await inTurn(ROUNDS, {
    mcstorm: () => windowsOf(startStorm, rate),
    'bare loop': () => windowsOf(startBareLoop, rate),
  });
  taskset('-a', '-p', ownCores, process.pid);
  const rows = Object.keys(rounds[0]).flatMap((side) => {
    const windows = rounds.flatMap((round) => round[side]);
    const quiet = windows.filter(({ isQuiet }) => isQuiet);
    return [row(`${side}, on a quiet core`, quiet), row(`${side}, in all windows`, windows)];
  });
  const title = `p99 send lag at ${rate.toLocaleString('en-US')}/s, half the top rate, in windows of ${MEASURED_MS} ms`;
  printTable(title, ['side', 'windows', 'within the target', 'median', 'range', 'at most'], rows);
}
