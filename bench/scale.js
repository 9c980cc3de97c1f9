// What gateways and terminations cost the generator: its peak memory, and the time from the command to the first send.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { profileFile, startMsc } from '../test/support/cli.js';
import { MCSTORM, scratchDirectory, start } from '../test/support/processes.js';
import { againstAnswerer } from './bare.js';
import { isWanted, median, printTable, ROUNDS, watchPeak } from './support.js';
import { FEW_DESCRIPTORS, OWN_ADDRESSES } from './window.js';

/** Every gateway boots and has every circuit audited. Then calls, events and circuit failures run on them. */
const withTrunks = (count) => ({
  gateways: { count, bootRate: 250, trunks: { count: 33 } },
  mix: { notify: 4, 'circuit-flap': 1 },
  stages: [{ rate: 2000, duration: '10s' }],
  msc: { trunks: 33, armEvents: true, callRate: 100 },
});

const SIZES = [
  { label: '100 gateways of 1,023 circuits', profile: withTrunks(100), target: [] },
  { label: '10,000 gateways of 1,023 circuits', profile: withTrunks(10_000), target: [500, 5] },
  {
    label: '100,000 gateways with 1,024 descriptors',
    profile: {
      gateways: { count: 100_000, version: 1, register: 'once', ...OWN_ADDRESSES },
      stages: [{ rate: 10_000, duration: '10s' }],
      drain: '500ms',
    },
    against: (_file, use) => againstAnswerer('ber', 'udp', use),
    wrapper: FEW_DESCRIPTORS,
    target: [1000, 10],
    rounds: ROUNDS,
  },
];

async function againstMsc(file, use) {
  const msc = await startMsc(file);
  return use(msc.port).finally(msc.stop);
}

async function measure({ profile, wrapper = [] }, file, port) {
  const out = scratchDirectory();
  const calledAt = Date.now();
  const { child, done } = start([
    ...wrapper,
    ...MCSTORM,
    'run',
    file,
    '--target',
    `udp://127.0.0.1:${port}`,
    '--out',
    out,
  ]);
  const peak = watchPeak(child);
  child.on('exit', peak.stop);
  const { code, stdout, stderr } = await done;
  if (code !== 0) throw new Error(`mcstorm did not pass:\n${stdout}${stderr}`);
  const { startedAt, gateways, provoked } = JSON.parse(readFileSync(join(out, 'summary.json'), 'utf8'));
  if (gateways.registered !== profile.gateways.count)
    throw new Error(`Only ${gateways.registered} gateways registered`);
  const served = Object.values(provoked.procedures).reduce((sum, { received }) => sum + received, 0);
  return [served, peak.megabytes(), (Date.parse(startedAt) - calledAt) / 1000];
}

export async function benchScale() {
  const rows = [];
  for (const size of SIZES.filter(({ label }) => isWanted(label))) {
    const runs = [];
    const { against = againstMsc, rounds = 1 } = size;
    const file = profileFile(size.profile);
    while (runs.length < rounds) runs.push(await against(file, (port) => measure(size, file, port)));
    const [served, megabytes, seconds] = runs[0].map((_, column) => median(runs.map((run) => run[column])));
    const [mostMegabytes, mostSeconds] = size.target;
    const outcome = megabytes <= mostMegabytes && seconds <= mostSeconds ? 'met' : 'MISSED';
    rows.push([
      size.label,
      served.toLocaleString('en-US'),
      `${Math.round(megabytes)} MB`,
      `${seconds.toFixed(1)} s`,
      mostSeconds ? `${mostMegabytes} MB, ${mostSeconds} s: ${outcome}` : '',
    ]);
  }
  const head = ['', 'requests served', 'peak memory', 'ready after', 'target'];
  printTable("The generator's size, against an MSC Server in another process", head, rows);
}
