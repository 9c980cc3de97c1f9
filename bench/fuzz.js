// Cases a second of `mcstorm fuzz` on one core, as users run it: all levels, with probes, set-up and history.
import { formatCount } from '../dist/support/format.js';
import { MCSTORM, projectPath, scratchDirectory, start } from '../test/support/processes.js';
import { median, onCore, printTable } from './support.js';

const DURATION = '10s';
const ROUNDS = 3;
const TARGET = 20_000;

async function fuzzOnce(encoding, seed) {
  const responder = start(onCore(1, [process.execPath, projectPath('bench/fuzz-responder.js'), encoding]));
  const target = `udp://127.0.0.1:${await responder.nextLine()}`;
  const flags = ['--target', target, '--encoding', encoding, '--duration', DURATION, '--seed', String(seed)];
  const { code, stdout, stderr } = await start(
    onCore(0, [...MCSTORM, 'fuzz', ...flags, '--json', '--out', scratchDirectory()]),
  ).done;
  responder.child.stdin.end();
  await responder.done;
  if (code !== 0) throw new Error(`mcstorm did not pass:\n${stdout}${stderr}`);
  const { fuzz, procedures } = JSON.parse(stdout);
  const probes = Object.entries(procedures).filter(([name]) => name.startsWith('probe-'));
  const perSecond = (count) => count / fuzz.fuzzingSeconds;
  return {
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
    const [cases, messages, probes] = ['cases', 'messages', 'probes'].map((key) => rounds.map((round) => round[key]));
    rows.push([
      encoding,
      formatCount(median(cases)),
      `${formatCount(Math.min(...cases))}-${formatCount(Math.max(...cases))}`,
      formatCount(median(messages)),
      formatCount(median(probes)),
      `${formatCount(TARGET)}: ${median(cases) >= TARGET ? 'met' : 'MISSED'}`,
    ]);
  }
  printTable(
    `Fuzzing on one core, ${DURATION} from a cold start, median of ${ROUNDS}`,
    ['encoding', 'cases sent/s', 'range', 'messages/s', 'probes/s', 'target'],
    rows,
  );
}
