// What gateways and terminations cost the generator: its peak memory, and the time from the command to the first send.
import { profileFile, startMsc, startRun } from '../test/support/cli.js';
import { printTable, watchPeak } from './support.js';

const CIRCUITS_PER_E1 = 31;
/** Gateways, and E1s for each. The last is the size that the targets are for. */
const SIZES = [
  [100, 33],
  [10_000, 1],
  [10_000, 33],
];
const TARGET = { megabytes: 500, seconds: 5 };

/** Every gateway boots and has every circuit audited. Then calls, events and circuit failures run on them. */
async function measure(count, trunks) {
  const profile = profileFile({
    gateways: { count, bootRate: 250, trunks: { count: trunks } },
    mix: { notify: 4, 'circuit-flap': 1 },
    stages: [{ rate: 2000, duration: '10s' }],
    msc: { trunks, armEvents: true, callRate: 100 },
  });
  const msc = await startMsc(profile);
  const calledAt = Date.now();
  const run = startRun(profile, '--target', msc.url);
  const peak = watchPeak(run.child);
  run.child.on('exit', peak.stop);
  const { code, stdout, stderr, summary } = await run.done;
  await msc.stop();
  if (code !== 0) throw new Error(`mcstorm did not pass:\n${stdout}${stderr}`);
  return {
    megabytes: peak.megabytes(),
    seconds: (Date.parse(summary.startedAt) - calledAt) / 1000,
    served: Object.values(summary.provoked.procedures).reduce((sum, { received }) => sum + received, 0),
  };
}

export async function benchScale() {
  const results = [];
  for (const size of SIZES) results.push(await measure(...size));
  const rows = results.map(({ megabytes, seconds, served }, index) => [
    ...[SIZES[index][0], SIZES[index][1] * CIRCUITS_PER_E1, served].map((count) => count.toLocaleString('en-US')),
    `${Math.round(megabytes)} MB`,
    `${(megabytes / results[0].megabytes).toFixed(1)}x`,
    `${seconds.toFixed(1)} s`,
  ]);
  const head = ['gateways', 'circuits each', 'requests served', 'peak memory', 'ratio', 'ready after'];
  printTable("The generator's size, against an MSC Server in another process", head, rows);
  const outcome = (key) => (results.at(-1)[key] <= TARGET[key] ? 'met' : 'MISSED');
  console.log(`${TARGET.megabytes} MB: ${outcome('megabytes')}. ${TARGET.seconds} s: ${outcome('seconds')}.`);
}
