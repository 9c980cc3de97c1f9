// decode beside tshark on the same captures, and how the memory of each grows with the file.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { appendFileSync, statSync } from 'node:fs';
import { CaptureWriter } from '../dist/capture/write/capture-writer.js';
import { m3ua, message, protocolData } from '../test/capture/build.js';
import { TSHARK_MISSING } from '../test/interop/tshark.js';
import { fileWith } from '../test/support/cli.js';
import { MCSTORM } from '../test/support/processes.js';
import { median, onCore, printTable, watchPeak } from './support.js';

const COUNTS = [20_000, 200_000];
const ROUNDS = 3;
const GATEWAYS = 500;

/** BER in M3UA, as on a real Mc link. */
function captureWith(count) {
  const file = fileWith('', 'bench.pcapng');
  const writer = new CaptureWriter();
  for (let first = 0; first < count; first += GATEWAYS) {
    const blocks = Array.from({ length: GATEWAYS }, (_, gateway) =>
      writer.blocksOf({
        transport: 'm3ua',
        source: { ip: '192.0.2.1', port: 2905 },
        destination: { ip: '192.0.2.2', port: 10_000 + gateway },
        time: first + gateway,
        bytes: m3ua([protocolData(message(first + gateway + 1, 'ber', 3))]),
      }),
    );
    appendFileSync(file, Buffer.concat(blocks));
  }
  return file;
}

/** Each side decodes every message in full, and prints a line for it. */
async function measure(command, count) {
  const startedAt = performance.now();
  const [program, ...args] = onCore(0, command);
  const child = spawn(program, args, { stdio: ['ignore', 'pipe', 'ignore'] });
  const peak = watchPeak(child);
  child.on('exit', peak.stop);
  let lines = 0;
  child.stdout.on('data', (chunk) => {
    for (let at = chunk.indexOf(10); at >= 0; at = chunk.indexOf(10, at + 1)) lines++;
  });
  await once(child, 'close');
  if (lines !== count) throw new Error(`${command.join(' ')} gave ${lines} lines for ${count} messages`);
  return { seconds: (performance.now() - startedAt) / 1000, megabytes: peak.megabytes() };
}

export async function benchCaptures(counts = COUNTS) {
  if (TSHARK_MISSING) throw new Error(`The benchmark ${TSHARK_MISSING}`);
  const rows = [];
  for (const count of counts) {
    const file = captureWith(count);
    const rounds = [];
    for (let round = 0; round < ROUNDS; round++) {
      rounds.push([
        await measure([...MCSTORM, 'decode', file, '--json'], count),
        await measure(['tshark', '-n', '-r', file, '-Y', 'h248', '-T', 'fields', '-e', 'h248.terminationId'], count),
      ]);
    }
    const of = (side, key) => median(rounds.map((round) => round[side][key]));
    rows.push([
      `${count.toLocaleString('en-US')} (${Math.round(statSync(file).size / 1e6)} MB)`,
      ...[0, 1].map((side) => `${of(side, 'seconds').toFixed(1)} s, ${Math.round(of(side, 'megabytes'))} MB`),
      `${median(rounds.map(([ours, theirs]) => theirs.seconds / ours.seconds)).toFixed(1)}x`,
    ]);
  }
  const head = ['messages', 'decode --json', 'tshark, one field', 'ratio of speed'];
  printTable('Reading a capture on one core, with start-up: time and peak memory', head, rows);
}
