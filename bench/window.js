// One measured window of one process: how much it did, and how much CPU that took.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { EXIT_CODES } from '../dist/cli/terminal.js';
import { MCSTORM, projectPath, scratchDirectory, start } from '../test/support/processes.js';
import { onCore } from './support.js';

/** Node compiles on the core that is measured, and is done with a storm's code in about half of this. */
export const WARMUP_MS = 4000;
export const MEASURED_MS = 2000;

/** In milliseconds since 1970. Node warns of a delay below zero. */
export const sleepUntil = (time) => sleep(Math.max(time - Date.now(), 0));

export const threadsOf = ({ pid }) => readdirSync(`/proc/${pid}/task`);

/** Microseconds that a thread has run, in user space and in the kernel, and that it has waited for its core. */
export function timesOf({ pid }, thread) {
  const [ran, waited] = readFileSync(`/proc/${pid}/task/${thread}/schedstat`, 'utf8').split(' ');
  return { ran: ran / 1000, waited: waited / 1000 };
}

function cpuMicroseconds(child) {
  return threadsOf(child).reduce((sum, thread) => sum + timesOf(child, thread).ran, 0);
}

/** The share of a core that the process uses in the window from `from`, which is in milliseconds since 1970. */
export async function coreShare(child, from, length = MEASURED_MS) {
  await sleepUntil(from);
  const before = { cpu: cpuMicroseconds(child), at: performance.now() };
  await sleep(length - 20);
  return (cpuMicroseconds(child) - before.cpu) / (performance.now() - before.at) / 1000;
}

/** Starts the command that users run, with nothing switched off. After its warm-up, and `leadMs`, each stage is a window. */
export function startLoad(core, settings, ...flags) {
  const {
    rate = 'max',
    leadMs = 0,
    readyMs = 3500,
    warmupMs = WARMUP_MS,
    windows = 1,
    environment = [],
    ...keys
  } = settings;
  const directory = scratchDirectory();
  const profile = join(directory, 'profile.yaml');
  const stages = [
    { rate, duration: `${warmupMs}ms`, warmup: true },
    ...Array(windows).fill({ rate, duration: `${MEASURED_MS}ms` }),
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
    const { transactions, latencyMs } = summary.stages[1];
    // The run has not failed, so its errors are expected ones, such as that no context matches an audit.
    const replies = transactions.answered + transactions.rejected;
    if (latencyMs.count !== replies) throw new Error('mcstorm did not record a latency for every answer');
    const lagsUs = summary.stages.slice(1).map(({ sendLagMs }) => 1000 * sendLagMs.p99);
    return { rate: (1000 * replies) / MEASURED_MS, lagsUs };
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
export function startStorm(encoding, count, port, keys) {
  const profile = { encoding, gateways: { count, version: 1 }, readyMs: 3500 + count / 5, ...keys };
  return startLoad(0, profile, '--target', `${keys.transport ?? 'udp'}://127.0.0.1:${port}`);
}

export function stormCost(encoding, count, keys = {}) {
  return againstResponder(encoding, (port) => costOf(startStorm(encoding, count, port, keys)), keys.transport);
}

/** The same from the bare loop. */
export function startBareLoop(encoding, count, port, { rate = 'max', windows = 1 } = {}) {
  const from = Date.now() + WARMUP_MS;
  const settings = [encoding, port, count, rate, from, MEASURED_MS, windows].map(String);
  const started = start(onCore(0, [process.execPath, projectPath('bench/bare-loop.js'), ...settings]));
  return { ...started, from, result: async () => JSON.parse((await started.done).stdout) };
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
