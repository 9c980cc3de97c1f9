// One measured window of one process: how much it did, and how much CPU that took.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { EXIT_CODES } from '../dist/cli/terminal.js';
import { MCSTORM, scratchDirectory, start } from '../test/support/processes.js';
import { againstAnswerer, loopCost } from './bare.js';
import { onCore } from './support.js';

/** Node compiles on the core that is measured, and is done with a storm's code in about half of this. */
export const WARMUP_MS = 4000;
export const MEASURED_MS = 1000;
export const GATEWAYS = 200;
/** Before a mix, the gateways boot at 1,000 a second and then get half a second. */
export const BOOT_MS = GATEWAYS + 500;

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

/** The share of a core that the process uses in the window from `from`, in milliseconds since 1970 or a promise of that. */
export async function coreShare(child, from, length = MEASURED_MS) {
  await sleepUntil(await from);
  const before = { cpu: cpuMicroseconds(child), at: performance.now() };
  await sleep(length);
  return (cpuMicroseconds(child) - before.cpu) / (performance.now() - before.at) / 1000;
}

/**
 * Starts the command that users run, with nothing switched off. After `leadMs` and the warm-up, each stage is a window.
 * `from` resolves with the start of the first, in milliseconds since 1970.
 */
export function startLoad(core, settings, ...flags) {
  const {
    arrivals = { rate: 'max' },
    leadMs = 0,
    warmupMs = WARMUP_MS,
    windowMs = MEASURED_MS,
    windows = 1,
    wrapper = [],
    ...keys
  } = settings;
  const directory = scratchDirectory();
  const profile = join(directory, 'profile.yaml');
  const stages = [
    { ...arrivals, duration: `${warmupMs}ms`, warmup: true },
    ...Array(windows).fill({ ...arrivals, duration: `${windowMs}ms` }),
    // This only keeps the load on until the last reading.
    { ...arrivals, duration: '200ms' },
  ];
  writeFileSync(profile, JSON.stringify({ workers: 1, driver: 'linux', stages, drain: '500ms', ...keys }));
  const started = start(onCore(core, [...wrapper, ...MCSTORM, 'run', profile, '--out', directory, ...flags]));
  const opened = started.nextLine();
  const from = opened.then(async () => {
    // The first second is left to compiling, which can delay its line.
    while (!/^ *2\/\d+s /.test(await started.nextLine()));
    return Date.now() - 2000 + leadMs + warmupMs;
  });
  const result = async () => {
    const { code, stdout, stderr } = await started.done;
    // To fall behind a plan is a result, and shows in the send lag.
    if ((code !== 0 && (code !== EXIT_CODES.inconclusive || arrivals.rate === 'max')) || stderr)
      throw new Error(`mcstorm did not pass:\n${stdout}${stderr}`);
    const summary = JSON.parse(readFileSync(join(directory, 'summary.json'), 'utf8'));
    const { transactions, latencyMs } = summary.stages[1];
    // The run has not failed, so its errors are expected ones, such as that no context matches an audit.
    const replies = transactions.answered + transactions.rejected;
    if (latencyMs.count !== replies) throw new Error('mcstorm did not record a latency for every answer');
    const lagsUs = summary.stages.slice(1, -1).map(({ sendLagMs }) => 1000 * sendLagMs.p99);
    return { rate: (1000 * replies) / windowMs, lagsUs };
  };
  return { child: started.child, opened, from, windowMs, result };
}

/** The rate of a load, and what it cost the process that is watched: by default, the load's own. */
export async function costOf(load, watched = load.child) {
  const [share, result] = await Promise.all([coreShare(watched, load.from, load.windowMs), load.result()]);
  return { ...result, share, cpuUs: (1e6 * share) / result.rate };
}

/** With these addresses, gateways share sockets. */
export const OWN_ADDRESSES = { addresses: '127.16.0.0/12' };
export const FEW_DESCRIPTORS = ['sh', '-c', 'ulimit -n 1024 && exec "$@"', 'sh'];

/** Gateways on core 0 against the C answerer. Unless `keys` has a mix, they register again and again. */
export function againstC(keys, measure = costOf) {
  const { encoding = 'ber', transport = 'udp', answers = transport, gateways, ...others } = keys;
  const profile = { encoding, gateways: { count: GATEWAYS, version: 1, ...gateways }, ...others };
  if (keys.mix) profile.leadMs = BOOT_MS;
  return againstAnswerer(encoding, answers, (port) =>
    measure(startLoad(0, profile, '--target', `${transport}://127.0.0.1:${port}`)),
  );
}

export const cLoop = (encoding, protocol) => loopCost(encoding, protocol, { sockets: GATEWAYS, windowMs: MEASURED_MS });
