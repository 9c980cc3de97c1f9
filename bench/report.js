// What `mcstorm report` costs on the log of a 72-hour soak, beside that of one hour.
import { readFileSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { run } from '../test/support/cli.js';
import { MCSTORM, scratchDirectory, start } from '../test/support/processes.js';
import { writeLongLog } from './long-log.js';
import { printTable } from './support.js';

const TARGET = { seconds: 30, megabytes: 300, pageMegabytes: 5 };
/** Each worker writes a record a second, and 4 is the most that there are by default. */
const WORKERS = [1, 4];
const HOURS = [1, 72];
const TELL_USAGE =
  "data:text/javascript,process.on('exit', () => console.error(JSON.stringify(process.resourceUsage())))";

async function measure(sample, hours) {
  const directory = join(scratchDirectory(), 'run');
  writeLongLog(sample, directory, 3600 * hours);
  const startedAt = performance.now();
  const { stderr } = await start([MCSTORM[0], '--import', TELL_USAGE, MCSTORM[1], 'report', directory]).done;
  const seconds = (performance.now() - startedAt) / 1000;
  const { complete, durationSeconds, transactions } = JSON.parse(readFileSync(join(directory, 'summary.json'), 'utf8'));
  if (!complete || durationSeconds < 3600 * hours - 10) throw new Error(`the log was not read whole: ${stderr}`);
  const [log, page] = ['run.pb', 'report.html'].map((name) => statSync(join(directory, name)).size / 1e6);
  rmSync(directory, { recursive: true });
  const { maxRSS, userCPUTime, systemCPUTime } = JSON.parse(stderr);
  const cpu = (userCPUTime + systemCPUTime) / 1e6;
  return { hours, sent: transactions.sent, log, seconds, cpu, megabytes: (1024 * maxRSS) / 1e6, pageMegabytes: page };
}

export async function benchReport() {
  const results = [];
  for (const workers of WORKERS) {
    // Long enough to hold a link flap of the profile.
    const { out, summary, stderr } = await run('soak', '--duration', '1m', '--workers', workers);
    if (!summary?.latencyMs) throw new Error(`the sample run got no replies: ${stderr}`);
    for (const hours of HOURS) results.push({ workers, ...(await measure(out, hours)) });
  }
  const rows = results.map(({ workers, hours, sent, log, seconds, cpu, megabytes, pageMegabytes }) => [
    workers,
    `${hours} h`,
    sent.toLocaleString('en-US'),
    `${Math.round(log)} MB`,
    `${seconds.toFixed(1)} s`,
    `${cpu.toFixed(1)} s`,
    `${Math.round(megabytes)} MB`,
    `${(megabytes / results.find((first) => first.workers === workers).megabytes).toFixed(1)}x`,
    `${pageMegabytes.toFixed(2)} MB`,
  ]);
  const head = ['workers', 'run', 'requests', 'run.pb', 'time', 'CPU', 'peak memory', 'to 1 h', 'page'];
  printTable('mcstorm report, on a real minute of the soak profile that is repeated', head, rows);
  const outcome = (key) => (results.every((result) => result[key] < TARGET[key]) ? 'met' : 'MISSED');
  console.log(
    `${TARGET.seconds} s: ${outcome('seconds')}. ${TARGET.megabytes} MB: ${outcome('megabytes')}. ` +
      `A page of ${TARGET.pageMegabytes} MB: ${outcome('pageMegabytes')}.`,
  );
}
