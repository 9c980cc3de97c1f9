// The shipped soak profile, with its loss and link flaps, in real time. SOAK_MINUTES sets the length.
import { readFileSync } from 'node:fs';
import { startRun } from '../test/support/cli.js';
import { median, printTable } from './support.js';

const MINUTES = Number(process.env.SOAK_MINUTES ?? 20);
const PARTS = 10;
/** The first two parts are the warm-up, in which the code is compiled and the reply caches fill. */
const WARMUP_PARTS = 2;
const MAX_GROWTH = 0.05;

/** Of the whole process: the main thread, the workers and the embedded MSC Server. */
function residentMegabytes(pid) {
  return (1024 * /VmRSS:\s+(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))?.[1]) / 1e6;
}

export async function benchSoak() {
  if (!(MINUTES >= 0.5)) throw new Error('SOAK_MINUTES must be a number from 0.5 up');
  const run = startRun('soak', '--duration', `${MINUTES}m`, '--workers', 2);
  const startedAt = Date.now();
  const parts = Array.from({ length: PARTS }, () => []);
  const sample = () =>
    parts[Math.floor((PARTS * (Date.now() - startedAt)) / (60_000 * MINUTES))]?.push(residentMegabytes(run.child.pid));
  const timer = setInterval(sample, 1000);
  run.child.on('exit', () => clearInterval(timer));
  const { summary, stdout, stderr } = await run.done;
  if (!summary?.complete) throw new Error(`the soak did not finish:\n${stdout}${stderr}`);
  const sizes = parts.map(median);
  const growth = sizes.map((size) => size / sizes[WARMUP_PARTS] - 1);
  const rows = sizes.map((size, part) => [
    `${(MINUTES * part) / PARTS}-${(MINUTES * (part + 1)) / PARTS}`,
    `${size.toFixed(1)} MB`,
    part < WARMUP_PARTS ? 'warm-up' : `${(100 * growth[part]).toFixed(1)}%`,
  ]);
  printTable(`Resident memory in a soak of ${MINUTES} minutes (medians)`, ['minutes', 'memory', 'growth'], rows);
  const { verdict, transactions, drift } = summary;
  console.log(
    `${verdict}: ${transactions.sent} requests, ${transactions.retransmitted} retransmissions, ${drift.outages.count} outages, ` +
      `${drift.contexts.neverReleased} contexts never released.`,
  );
  console.log(
    `Growth under ${100 * MAX_GROWTH}%: ${Math.max(...growth.slice(WARMUP_PARTS)) < MAX_GROWTH ? 'met' : 'MISSED'}.`,
  );
}
