// Cases a second of `mcstorm fuzz` on one core, as users run it: all levels, with probes, set-up and history.
import { readRun } from '../dist/results/log/read-run.js';
import { formatCount } from '../dist/support/format.js';
import { MCSTORM, projectPath, scratchDirectory, start } from '../test/support/processes.js';
import { median, onCore, printTable } from './support.js';

/** The command's default. */
const SECONDS = 30;
/** Node is compiling for most of the first part of this length. */
const PART_MS = 10_000;
const ROUNDS = 3;
const TARGET = 30_000;

function casesPerSecond(intervals) {
  const sum = (count) => intervals.reduce((total, interval) => total + count(interval), 0);
  return (1000 * sum(({ cases, withheld }) => cases - withheld)) / sum(({ fuzzingMs }) => fuzzingMs);
}

async function fuzzOnce(encoding, seed) {
  const responder = start(onCore(1, [process.execPath, projectPath('bench/fuzz-responder.js'), encoding]));
  const target = `udp://127.0.0.1:${await responder.nextLine()}`;
  const flags = ['--target', target, '--encoding', encoding, '--duration', `${SECONDS}s`, '--seed', String(seed)];
  const directory = scratchDirectory();
  const { code, stdout, stderr } = await start(onCore(0, [...MCSTORM, 'fuzz', ...flags, '--json', '--out', directory]))
    .done;
  responder.child.stdin.end();
  await responder.done;
  if (code !== 0) throw new Error(`mcstorm did not pass:\n${stdout}${stderr}`);
  const { fuzz, procedures } = JSON.parse(stdout);
  const probes = Object.entries(procedures).filter(([name]) => name.startsWith('probe-'));
  const perSecond = (count) => count / fuzz.fuzzingSeconds;
  const intervals = [];
  let endMs = 0;
  const onRecord = ({ fuzz: interval }) =>
    interval && intervals.push({ ...interval, endMs: (endMs += interval.fuzzingMs) });
  await readRun(directory, { onRecord });
  return {
    first: casesPerSecond(intervals.filter(({ endMs }) => endMs <= PART_MS)),
    last: casesPerSecond(intervals.filter(({ endMs }) => endMs > 1000 * SECONDS - PART_MS)),
    cases: perSecond(fuzz.cases - fuzz.withheld),
    messages: perSecond(fuzz.messages),
    probes: perSecond(probes.reduce((sum, [, { transactions }]) => sum + transactions.sent, 0)),
  };
}

export async function benchFuzz() {
  const rows = [];
  for (const encoding of ['ber', 'text', 'compact']) {
    const rounds = [];
    for (let seed = 1; seed <= ROUNDS; seed++) rounds.push(await fuzzOnce(encoding, seed));
    const cases = rounds.map((round) => round.cases);
    const medianOf = (key) => formatCount(median(rounds.map((round) => round[key])));
    rows.push([
      encoding,
      formatCount(median(cases)),
      `${formatCount(Math.min(...cases))}-${formatCount(Math.max(...cases))}`,
      ...['first', 'last', 'messages', 'probes'].map(medianOf),
      `${formatCount(TARGET)}: ${median(cases) >= TARGET ? 'met' : 'MISSED'}`,
    ]);
  }
  printTable(
    `Fuzzing on one core, ${SECONDS} s from a cold start, median of ${ROUNDS}`,
    ['encoding', 'cases sent/s', 'range', 'first 10 s', 'last 10 s', 'messages/s', 'probes/s', 'target'],
    rows,
  );
}
