// One measured window of one process: how much it did, and how much CPU that took.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { MCSTORM, projectPath, scratchDirectory, start } from '../test/support/processes.js';
import { onCore } from './support.js';

export const WARMUP_MS = 2000;
export const MEASURED_MS = 2000;

/** Of all its threads, in user space and in the kernel. */
function cpuMicroseconds({ pid }) {
  const ofThread = (thread) => parseInt(readFileSync(`/proc/${pid}/task/${thread}/schedstat`, 'utf8')) / 1000;
  return readdirSync(`/proc/${pid}/task`).reduce((sum, thread) => sum + ofThread(thread), 0);
}

/** The share of a core that the process uses in the window from `from`, which is in milliseconds since 1970. */
export async function coreShare(child, from, length = MEASURED_MS) {
  await sleep(from - Date.now());
  const before = { cpu: cpuMicroseconds(child), at: performance.now() };
  await sleep(length - 20);
  return (cpuMicroseconds(child) - before.cpu) / (performance.now() - before.at) / 1000;
}

/** Starts the command that users run, with nothing switched off. Its second stage is the window, `leadMs` after the start. */
export function startLoad(
  core,
  { rate = 'max', leadMs = 0, readyMs = 2500, mayLoseGateways = false, ...keys },
  ...flags
) {
  const directory = scratchDirectory();
  const profile = join(directory, 'profile.yaml');
  const stages = [
    { rate, duration: `${WARMUP_MS}ms`, warmup: true },
    { rate, duration: `${MEASURED_MS}ms` },
  ];
  writeFileSync(profile, JSON.stringify({ workers: 1, driver: 'linux', stages, ...keys }));
  const startAt = Date.now() + readyMs;
  const started = start(
    onCore(core, [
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
    const summary = code < 2 && JSON.parse(readFileSync(join(directory, 'summary.json'), 'utf8'));
    const hasPassed = code === 0 || (mayLoseGateways && summary && summary.thresholds.every(({ passed }) => passed));
    if (!hasPassed || stderr) throw new Error(`mcstorm did not pass, or was late:\n${stdout}${stderr}`);
    const { transactions, latencyMs, sendLagMs } = summary.stages[1];
    // The run has passed, so its errors are expected ones, such as that no context matches an audit.
    const replies = transactions.answered + transactions.rejected;
    if (latencyMs.count !== replies) throw new Error('mcstorm did not record a latency for every answer');
    return { rate: (1000 * replies) / MEASURED_MS, lagUs: 1000 * sendLagMs.p99 };
  };
  return { ...started, from: startAt + leadMs + WARMUP_MS, result };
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
    const result = await measure(await responder.nextLine());
    responder.child.stdin.end();
    const { handled, busyMs } = JSON.parse(await responder.nextLine());
    return { ...result, responderBusy: (result.rate * busyMs) / handled / 1000 };
  } finally {
    responder.child.kill();
  }
}

/** Gateways that register again and again, on core 0. */
export function stormCost(encoding, count, keys = {}) {
  const profile = { encoding, gateways: { count, version: 1 }, readyMs: 2000 + count / 5, ...keys };
  const { transport = 'udp' } = keys;
  const measure = (port) => costOf(startLoad(0, profile, '--target', `${transport}://127.0.0.1:${port}`));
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
