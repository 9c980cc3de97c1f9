// How late requests leave at half the top rate, beside the C loop at the same rate.
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { parse } from 'yaml';
import { projectPath, start } from '../test/support/processes.js';
import { MSC, whileRunning } from './answering.js';
import { loopCost } from './bare.js';
import { comparePairs, SEND_LAG } from './pairs.js';
import { isWanted, onCore } from './support.js';
import { againstC, costOf, GATEWAYS, MEASURED_MS, sleepUntil, startLoad, threadsOf, timesOf } from './window.js';

const WINDOWS = 3;
const BUSY_HOUR = parse(readFileSync(projectPath('profiles/busy-hour.yaml'), 'utf8'));

/** Leaves core 0 to the worker, which is the busiest thread. A machine with more cores would do the same. */
async function withCoreCleared({ child, from, result }) {
  await sleepUntil((await from) - 900);
  const before = threadsOf(child).map((thread) => [thread, timesOf(child, thread).ran]);
  await sleep(200);
  const spent = before.map(([thread, ran]) => [thread, timesOf(child, thread).ran - ran]);
  for (const [thread] of spent.sort((a, b) => b[1] - a[1]).slice(1)) execFileSync('taskset', ['-p', '-c', '1', thread]);
  return result();
}

/** The profile with its own calls and incidents, against the reference MSC Server on core 1. */
function busyHour(keys, measure) {
  const { gateways, mix, incidents } = BUSY_HOUR;
  const profile = { gateways, mix, incidents, leadMs: gateways.count + 500, warmupMs: 8000, ...keys };
  const server = start(onCore(1, [...MSC, 'busy-hour']));
  return whileRunning(server, async () =>
    measure(startLoad(0, profile, '--target', /udp:\S+/.exec(await server.nextLine())[0])),
  );
}

const LOADS = [
  { name: 'the storm', load: againstC, pacer: 'constant', sockets: GATEWAYS },
  { name: 'busy-hour', load: busyHour, pacer: 'poisson', sockets: BUSY_HOUR.gateways.count },
];

export async function benchLag() {
  const rows = [];
  for (const { name, load, pacer, sockets } of LOADS.filter(({ name }) => isWanted(name))) {
    const rate = Math.round((await load({ windowMs: 3 * MEASURED_MS }, costOf)).rate / 2);
    rows.push([
      `${name} at ${rate.toLocaleString('en-US')}/s`,
      () => load({ arrivals: { pacer, rate }, windows: WINDOWS }, withCoreCleared),
      () => loopCost('ber', 'udp', { sockets, rate, pacer, windowMs: MEASURED_MS, windows: WINDOWS }),
      { atMost: 3 },
    ]);
  }
  await comparePairs(`The p99 of send lag in the median of ${WINDOWS} seconds, beside the C loop`, SEND_LAG, rows);
}
