// Whether the time and memory to read an input grow in step with its size: a large one beside one ten times as large.
import { spawnSync } from 'node:child_process';
import { fileWith } from '../test/support/cli.js';
import { MCSTORM } from '../test/support/processes.js';
import { printTable } from './support.js';

const TELL_USAGE =
  "data:text/javascript,process.on('exit', () => console.error('\\n' + JSON.stringify(process.resourceUsage())))";
const MESSAGE = Buffer.from('!/2 [192.0.2.1]:2945\nT=1{C=7{MF=TDM_1/5{M{O{threegup/mode=Supp}}}}}');
const lines = (count, line) => Array.from({ length: count }, (_, index) => line(index)).join('\n');
const rowOf = (row, index) => `${(16 * index).toString(16).padStart(4, '0')}: ${row.replace(/../g, '$& ')}`;
const DUMP = MESSAGE.toString('hex')
  .match(/.{1,32}/g)
  .map(rowOf)
  .join('\n');

const PROFILE = ['gateways', '--gateways', '1'];
const INVENTORY = ['gateways', '--gateways', '1', '--inventory'];
const DECODE = ['decode', '--to', 'compact'];

/** Each has the command, the smaller count, the text for a count, and the exit code. */
const INPUTS = {
  'inventory rows': [INVENTORY, 10_000, (count) => `mid,trunks\n${lines(count, (n) => `mgw${n},1`)}`, 0],
  'blank inventory rows': [INVENTORY, 100_000, (count) => `mid,trunks\nmgw1,1${'\n'.repeat(count)}`, 0],
  'profile stages': [PROFILE, 100, (count) => `stages:\n${lines(count, () => '- {rate: 1, duration: 1s}')}`, 0],
  'unknown profile keys': [PROFILE, 4000, (count) => lines(count, (n) => `key${n}: 1`), 2],
  'dumps under time stamps': [DECODE, 2000, (count) => lines(count, () => `14:00:00.1 sent\n${DUMP}`), 0],
  'lines of base64': [DECODE, 2000, (count) => lines(count, () => MESSAGE.toString('base64')), 0],
  'C arrays': [DECODE, 2000, (count) => lines(count, () => `char m[] = {${[...MESSAGE]}};`), 0],
};

function cost(command, text, expectedCode) {
  const args = ['--import', TELL_USAGE, MCSTORM[1], ...command, fileWith(text)];
  const options = { stdio: ['ignore', 'ignore', 'pipe'], encoding: 'utf8', timeout: 60_000 };
  const { status: code, stderr } = spawnSync(MCSTORM[0], args, options);
  if (code !== expectedCode) throw new Error(stderr);
  const { maxRSS, userCPUTime, systemCPUTime } = JSON.parse(stderr.trim().split('\n').at(-1));
  return `${((userCPUTime + systemCPUTime) / 1e6).toFixed(1)} s, ${Math.round(maxRSS / 977)} MB`;
}

export function benchInputs() {
  const rows = [];
  for (const [name, [command, count, textOf, code]] of Object.entries(INPUTS)) {
    const costs = [];
    for (const each of [1, count, 10 * count]) costs.push(cost(command, textOf(each), code));
    rows.push([name, count.toLocaleString('en'), ...costs]);
  }
  printTable('CPU time and peak memory of the whole command', ['input', 'N', 'one', 'N', '10 N'], rows);
}
