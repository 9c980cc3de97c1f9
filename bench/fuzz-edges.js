// An instrumented controller in C: the edges that equal time reaches with and without --coverage, and two workers beside one.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { formatCount } from '../dist/support/format.js';
import { controller, tracedController } from '../test/planted/controller.js';
import { freeUrl, mcstorm } from '../test/support/cli.js';
import { scratchDirectory } from '../test/support/processes.js';
import { median, printTable, ratioCells } from './support.js';

const SECONDS = 15;
const ROUNDS = Number(process.env.ROUNDS ?? 3);
const EDGES_TARGET = 1.2;

async function fuzzed(start, seed, ...flags) {
  const target = `udp://127.0.0.1:${(await freeUrl()).port}`;
  const common = ['--target', target, '--start', start, '--duration', `${SECONDS}s`, '--seed', seed];
  const { code, stdout, stderr } = await mcstorm('fuzz', ...common, ...flags, '--json', '--out', scratchDirectory())
    .done;
  if (code !== 0) throw new Error(`mcstorm did not pass:\n${stdout}${stderr}`);
  return JSON.parse(stdout).fuzz;
}

/** The target counts its edges itself, in the same way in both runs. */
async function edgesOf(program, seed, ...flags) {
  const file = join(scratchDirectory(), 'edges');
  await fuzzed(`EDGES_FILE=${file} exec ${program} {port}`, seed, ...flags);
  return readFileSync(file).reduce((sum, cell) => sum + cell, 0);
}

async function compare(title, head, target, measure) {
  const rounds = [];
  for (let seed = 1; seed <= ROUNDS; seed++) rounds.push([await measure(seed, false), await measure(seed, true)]);
  const medians = [0, 1].map((side) => formatCount(median(rounds.map((round) => round[side]))));
  const ratios = rounds.map(([first, second]) => second / first);
  printTable(
    `${title}, ${SECONDS} s each, median of ${ROUNDS}`,
    [...head, 'ratio', 'range', 'target'],
    [[...medians, ...ratioCells(ratios, target)]],
  );
}

export async function benchFuzzEdges() {
  const program = tracedController();
  await compare('Edges reached', ['without --coverage', 'with'], EDGES_TARGET, (seed, isGuided) =>
    edgesOf(program, seed, ...(isGuided ? ['--coverage'] : [])),
  );
}

export async function benchFuzzWorkers() {
  const start = `exec ${controller('gcc', '-O2')} {port}`;
  await compare(
    'Cases a second, with a target for each worker',
    ['one worker', 'two'],
    undefined,
    async (seed, hasTwo) => {
      return (await fuzzed(start, seed, '--workers', hasTwo ? 2 : 1)).casesPerSecond;
    },
  );
}
