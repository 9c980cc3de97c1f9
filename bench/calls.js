// What ISUP calls cost the generator. The reference MSC Server routes each call back, so the generator places it,
// answers it, and serves its two Adds, its Modify and its Subtracts.
import { freeUrl, profileFile, startRun } from '../test/support/cli.js';
import { MCSTORM, start } from '../test/support/processes.js';
import { median, onCore, printTable, watchPeak } from './support.js';
import { coreShare, costOf, startLoad } from './window.js';

const ROUNDS = 5;
const TARGET = { rate: 3000, calls: 100_000, megabytes: 600 };
/** Calls run through much more code than a storm, and Node takes longer to compile it. */
const WARMUP_MS = 10_000;
/** The gateways boot before the warm-up. */
const BOOT_MS = 1750;
/** The default allows the gateways about 40,000 calls. */
const LIMITS = { memory: '300MB' };

const figure = (value) => Math.round(value).toLocaleString('en-US');

/** Gives `measure` a profile and the flags for a server that runs on core 1. */
async function againstServer(gateways, hold, measure) {
  const profile = { gateways, isup: { target: `tcp://127.0.0.1:${(await freeUrl()).port}`, hold }, workers: 1 };
  const flags = ['--listen', 'udp://127.0.0.1:0', '--duration', '4m'];
  const { child, nextLine, done } = start(onCore(1, [...MCSTORM, 'msc', profileFile(profile), ...flags]));
  try {
    return await measure(profile, ['--target', /udp:\S+/.exec(await nextLine())[0]], child);
  } finally {
    child.kill();
    await done;
  }
}

/** The loop is closed, because the server may be the slower of the two. Each call is released once it is answered. */
function callCost() {
  return againstServer({ count: 50, trunks: { count: 16 } }, '0s', async (profile, flags, server) => {
    const load = startLoad(0, { ...profile, leadMs: BOOT_MS, warmupMs: WARMUP_MS }, ...flags);
    const [cost, serverShare] = await Promise.all([costOf(load), coreShare(server, load.from)]);
    return { ...cost, serverShare };
  });
}

export async function benchCalls() {
  const rounds = [];
  while (rounds.length < ROUNDS) rounds.push(await callCost());
  const row = (label, valueOf) => {
    const values = rounds.map(valueOf);
    return [label, figure(median(values)), `${figure(Math.min(...values))}-${figure(Math.max(...values))}`];
  };
  printTable(
    `Calls, with the generator on one core and the server on the other (${ROUNDS} rounds)`,
    ['', 'median', 'range'],
    [
      row('calls a second', ({ rate }) => rate),
      row("calls in a second of the generator's CPU", ({ rate, share }) => rate / share),
      row("calls in a second of the server's CPU", ({ rate, serverShare }) => rate / serverShare),
    ],
  );
  console.log(
    `${figure(TARGET.rate)} a second: ${median(rounds.map(({ rate }) => rate)) >= TARGET.rate ? 'met' : 'MISSED'}.`,
  );
}

/** The gateways have 248,000 circuits, and a call takes two. No call ends before the stage does. */
function sizeWith(rate, duration) {
  return againstServer({ count: 250, bootRate: 250, trunks: { count: 32 } }, '5m', async (profile, flags) => {
    const run = startRun(profileFile({ ...profile, limits: LIMITS, stages: [{ rate, duration }] }), ...flags);
    const peak = watchPeak(run.child);
    run.child.on('exit', peak.stop);
    const { code, stdout, stderr, summary } = await run.done;
    if (code !== 0) throw new Error(`mcstorm did not pass:\n${stdout}${stderr}`);
    const { answered, incoming, cut } = summary.trunkCalls;
    return { calls: Math.min(answered, incoming) - cut, megabytes: peak.megabytes() };
  });
}

export async function benchCallsSize() {
  const [few, many] = [await sizeWith(100, '10s'), await sizeWith(1250, '80s')];
  const rows = [few, many].map(({ calls, megabytes }) => [
    figure(calls),
    `${figure(megabytes)} MB`,
    `${(megabytes / few.megabytes).toFixed(1)}x`,
  ]);
  printTable("The generator's size, with both halves of each call", ['calls up', 'peak memory', 'ratio'], rows);
  const isMet = many.calls >= TARGET.calls && many.megabytes <= TARGET.megabytes;
  console.log(`${figure(TARGET.calls)} calls in ${TARGET.megabytes} MB: ${isMet ? 'met' : 'MISSED'}.`);
}
