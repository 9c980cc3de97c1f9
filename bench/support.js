import { readFileSync } from 'node:fs';
import Table from 'cli-table3';

/** OTP's fastest codec for each encoding. */
export const OTP_CODECS = { ber: 'native_ber', text: 'text_flex', compact: 'compact_flex' };

export const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

/** The same command, held to one core with all its threads. */
export const onCore = (core, command) => ['taskset', '-c', String(core), ...command];

/** The median of the rounds' ratios, their range, and whether the median meets the target, if there is one. */
export function ratioCells(ratios, target) {
  const range = `${Math.min(...ratios).toFixed(1)}-${Math.max(...ratios).toFixed(1)}`;
  const verdict = target === undefined ? '' : `${target}x: ${median(ratios) >= target ? 'met' : 'MISSED'}`;
  return [`${median(ratios).toFixed(1)}x`, range, verdict];
}

/** BENCH_ROWS is a pattern that picks rows, such as "storm, ber". */
export const isWanted = (label) => new RegExp(process.env.BENCH_ROWS ?? '').test(label);

export const ROUNDS = Number(process.env.BENCH_ROUNDS ?? 5);

export function printTable(title, head, rows) {
  const table = new Table({ head, style: { head: [], border: [], compact: true } });
  table.push(...rows);
  console.log(`\n${title}\n${table.toString()}`);
}

/** The kernel's high-water mark for the whole process, which is gone once the process is. */
export function watchPeak({ pid }) {
  let peak = 0;
  const timer = setInterval(() => {
    const kibibytes = /VmHWM:\s+(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))?.[1];
    if (kibibytes) peak = (1024 * kibibytes) / 1e6;
  }, 20);
  return { stop: () => clearInterval(timer), megabytes: () => peak };
}
