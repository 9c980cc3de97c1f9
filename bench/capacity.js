// Whether mcstorm's figures are true, against a target whose limit or delay is known. And the capacity of OTP megaco.
import { startOtpServer } from '../test/interop/otp.js';
import { mcstorm, profileFile, run, startMsc } from '../test/support/cli.js';
import { printTable } from './support.js';

const LIMITS = [700, 12_000];
const MAX_ERROR = 0.05;
const DELAY_MS = 5;
const MAX_DELAY_ERROR_MS = 0.3;

const whole = (value) => value?.toLocaleString('en-US') ?? '-';

/** With every default. */
async function search(target, ...args) {
  const startedAt = Date.now();
  const { stdout, stderr } = await mcstorm('capacity', '--target', target.url, '--json', ...args).done;
  const seconds = Math.round((Date.now() - startedAt) / 1000);
  await target.stop();
  if (!stdout) throw new Error(`the search did not run:\n${stderr}`);
  const { capacity, reasons } = JSON.parse(stdout);
  const cells = [
    capacity.outcome,
    whole(capacity.rate),
    whole(capacity.upperBound),
    capacity.trials.length,
    `${seconds} s`,
  ];
  return { ...capacity, reasons, cells };
}

const SEARCH_HEAD = ['outcome', 'rate', 'upper bound', 'trials', 'took'];

export async function benchSearch() {
  const rows = [];
  for (const limit of LIMITS) {
    const { outcome, rate, cells } = await search(await startMsc('--capacity', limit));
    const error = rate / limit - 1;
    const isMet = outcome === 'found' && Math.abs(error) <= MAX_ERROR;
    rows.push([
      whole(limit),
      ...cells,
      `${(100 * error).toFixed(1)}%`,
      `${100 * MAX_ERROR}%: ${isMet ? 'met' : 'MISSED'}`,
    ]);
  }
  printTable(
    'The search against a known limit, in transactions a second',
    ['limit', ...SEARCH_HEAD, 'error', 'target'],
    rows,
  );
}

export async function benchDelay() {
  const rows = [];
  // A slow warm-up leaves both sides in code that Node has not optimised yet.
  for (const [warmUp, rate] of [
    [5000, 5000],
    [5000, 200],
    [200, 200],
  ]) {
    const msc = await startMsc('--delay', `${DELAY_MS}ms`);
    const stages = [
      { rate: warmUp, duration: '5s', warmup: true },
      { rate, duration: '1s', warmup: true },
      { pacer: 'poisson', rate, duration: '10s' },
    ];
    const { latencyMs, verdict } = (await run(profileFile({ stages, thresholds: {} }), '--target', msc.url)).summary;
    await msc.stop();
    const error = latencyMs.p50 - DELAY_MS;
    // On a busy machine the figure is that of the scheduler, and mcstorm says so.
    const outcome = verdict === 'inconclusive' ? verdict : Math.abs(error) <= MAX_DELAY_ERROR_MS ? 'met' : 'MISSED';
    rows.push([
      whole(warmUp),
      whole(rate),
      latencyMs.p50,
      latencyMs.p99,
      error.toFixed(3),
      `${MAX_DELAY_ERROR_MS} ms: ${outcome}`,
    ]);
  }
  printTable(
    `Latency in ms against a known delay of ${DELAY_MS} ms`,
    ['warm-up', 'rate', 'p50', 'p99', 'error of p50', 'target'],
    rows,
  );
}

export async function benchOtpCapacity() {
  const { cells, reasons } = await search(await startOtpServer('otp_msc', 'ber'), '--gateways', 200);
  printTable('Registrations a second that OTP megaco takes on one scheduler (BER, 200 gateways)', SEARCH_HEAD, [cells]);
  console.log(reasons.join('\n'));
}
