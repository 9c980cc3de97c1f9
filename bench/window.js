// One measured window of one process: how much it did, and how much CPU that took.
import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { EXIT_CODES } from '../dist/cli/exit-codes.js';
import { MCSTORM, projectPath, scratchDirectory, start } from '../test/support/processes.js';
import { onCore } from './support.js';

/** Node compiles on the core that is measured, and is done with a storm's code in about half of this. */
export const WARMUP_MS = 4000;
export const MEASURED_MS = 2000;

/** In user space and in the kernel. */
function microsecondsByThread({ pid }) {
  const ofThread = (thread) => parseInt(readFileSync(`/proc/${pid}/task/${thread}/schedstat`, 'utf8')) / 1000;
  return new Map(readdirSync(`/proc/${pid}/task`).map((thread) => [thread, ofThread(thread)]));
}

function cpuMicroseconds(child) {
  return [...microsecondsByThread(child).values()].reduce((sum, each) => sum + each, 0);
}

/**
 * Leaves core 0 to the thread that is busiest a second before `from`. The others join the responder, which gives way to
 * anything, so that the kernel also wakes the host's other processes there.
 */
export async function quietenCore(child, responder, from) {
  execFileSync('chrt', ['--idle', '-p', '0', String(responder.pid)]);
  await sleep(from - 1200 - Date.now());
  const before = microsecondsByThread(child);
  await sleep(200);
  const spent = [...microsecondsByThread(child)].map(([thread, time]) => [thread, time - (before.get(thread) ?? 0)]);
  const [, ...others] = spent.sort((a, b) => b[1] - a[1]);
  for (const [thread] of others) execFileSync('taskset', ['-p', '-c', '1', thread]);
}

/** The share of a core that the process uses in the window from `from`, which is in milliseconds since 1970. */
export async function coreShare(child, from, length = MEASURED_MS) {
  await sleep(from - Date.now());
  const before = { cpu: cpuMicroseconds(child), at: performance.now() };
  await sleep(length - 20);
  return (cpuMicroseconds(child) - before.cpu) / (performance.now() - before.at) / 1000;
}

/** Starts the command that users run, with nothing switched off. Its second stage is the window, `leadMs` after the start. */
export function startLoad(core, settings, ...flags) {
  const { rate = 'max', leadMs = 0, readyMs = 3500, warmupMs = WARMUP_MS, environment = [], ...keys } = settings;
  const directory = scratchDirectory();
  const profile = join(directory, 'profile.yaml');
  const stages = [
    { rate, duration: `${warmupMs}ms`, warmup: true },
    { rate, duration: `${MEASURED_MS}ms` },
  ];
  writeFileSync(profile, JSON.stringify({ workers: 1, driver: 'linux', stages, ...keys }));
  const startAt = Date.now() + readyMs;
  const started = start(
    onCore(core, [
      'env',
      ...environment,
      ...MCSTORM,
      'run',
      profile,
      '--start-at',
      new Date(startAt).toISOString(),
      '--out',
      directory,
      ...flags,
    ]),
  );
  const result = async () => {
    const { code, stdout, stderr } = await started.done;
    // To fall behind a plan is a result, and shows in the send lag.
    if ((code !== 0 && (code !== EXIT_CODES.inconclusive || rate === 'max')) || stderr)
      throw new Error(`mcstorm did not pass, or was late:\n${stdout}${stderr}`);
    const summary = JSON.parse(readFileSync(join(directory, 'summary.json'), 'utf8'));
    const { transactions, latencyMs, sendLagMs } = summary.stages[1];
    // The run has not failed, so its errors are expected ones, such as that no context matches an audit.
    const replies = transactions.answered + transactions.rejected;
    if (latencyMs.count !== replies) throw new Error('mcstorm did not record a latency for every answer');
    return { rate: (1000 * replies) / MEASURED_MS, lagUs: 1000 * sendLagMs.p99 };
  };
  return { ...started, from: startAt + leadMs + warmupMs, result };
}

/** The rate of a load, and what it cost the process that is watched: by default, the load's own. */
export async function costOf(load, watched = load.child) {
  const [share, result] = await Promise.all([coreShare(watched, load.from), load.result()]);
  return { ...result, share, cpuUs: (1e6 * share) / result.rate };
}

/** Gives `measure` the port of a responder on core 1. */
export async function againstResponder(encoding, measure, transport = 'udp') {
  const responder = start(onCore(1, [process.execPath, projectPath('bench/responder.js'), encoding, transport]));
  try {
    const result = await measure(await responder.nextLine(), responder.child);
    responder.child.stdin.end();
    const { handled, busyMs } = JSON.parse(await responder.nextLine());
    return { ...result, responderBusy: (result.rate * busyMs) / handled / 1000 };
  } finally {
    responder.child.kill();
  }
}

/** Gateways that register again and again, on core 0. */
export function stormCost(encoding, count, { isQuiet = false, ...keys } = {}) {
  const profile = { encoding, gateways: { count, version: 1 }, readyMs: 3500 + count / 5, ...keys };
  const { transport = 'udp' } = keys;
  const measure = async (port, responder) => {
    const load = startLoad(0, profile, '--target', `${transport}://127.0.0.1:${port}`);
    if (isQuiet) await quietenCore(load.child, responder, load.from);
    return costOf(load);
  };
  return againstResponder(encoding, measure, transport);
}

/** Measures each side in turn, round after round, so that all meet the same noise. */
export async function inTurn(rounds, sides) {
  const results = [];
  for (let round = 0; round < rounds; round++) {
    results.push({});
    for (const [name, measure] of Object.entries(sides)) results[round][name] = await measure(results[round]);
  }
  return results;
}
