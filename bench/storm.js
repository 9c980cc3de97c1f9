// Transactions a second from 200 gateways in a closed loop: mcstorm's, and ones built on OTP megaco.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { erlang } from '../test/interop/otp.js';
import { MCSTORM, projectPath, scratchDirectory, start } from '../test/support/processes.js';
import { median, onCore, printTable, ratioCells } from './support.js';

const GATEWAYS = 200;
const WARMUP_MS = 1500;
const MEASURED_MS = 2000;
const ROUNDS = 7;
const TARGET = 6;
/** OTP's fastest codec for each encoding. */
const OTP_CODECS = { ber: 'native_ber', text: 'text_flex', compact: 'compact_flex' };

/** The command that users run, with nothing switched off. */
export async function mcstormRate(encoding, port, transport) {
  const directory = scratchDirectory();
  const profile = join(directory, 'profile.yaml');
  const stages = [
    { rate: 'max', duration: `${WARMUP_MS}ms`, warmup: true },
    { rate: 'max', duration: `${MEASURED_MS}ms` },
  ];
  writeFileSync(
    profile,
    JSON.stringify({ encoding, workers: 1, driver: 'linux', gateways: { count: GATEWAYS, version: 1 }, stages }),
  );
  const { code, stdout, stderr } = await start(
    onCore(0, [...MCSTORM, 'run', profile, '--target', `${transport}://127.0.0.1:${port}`, '--out', directory]),
  ).done;
  if (code !== 0) throw new Error(`mcstorm did not pass:\n${stdout}${stderr}`);
  const { transactions, latencyMs } = JSON.parse(readFileSync(join(directory, 'summary.json'), 'utf8')).stages[1];
  if (latencyMs.count !== transactions.answered) throw new Error('mcstorm did not record a latency for every answer');
  return (1000 * transactions.answered) / MEASURED_MS;
}

async function otpRate(encoding, port) {
  const command = erlang('otp_gateways', 'main', OTP_CODECS[encoding], port, GATEWAYS, WARMUP_MS, MEASURED_MS);
  const { stdout, stderr } = await start(onCore(0, command)).done;
  const { answered, seconds, failed } = JSON.parse(stdout);
  // The same bar that mcstorm must pass.
  if (failed > answered * 0.001) throw new Error(`${failed} of OTP's transactions failed:\n${stderr}`);
  return answered / seconds;
}

export async function againstResponder(encoding, measure, transport = 'udp') {
  const responder = start(onCore(1, [process.execPath, projectPath('bench/responder.js'), encoding, transport]));
  const rate = await measure(encoding, await responder.nextLine(), transport);
  responder.child.stdin.end();
  const { handled, busyMs } = JSON.parse(await responder.nextLine());
  return { rate, responderBusy: (rate * busyMs) / handled / 1000 };
}

export async function benchStorm() {
  const rows = [];
  for (const encoding of Object.keys(OTP_CODECS)) {
    const rounds = [];
    for (let round = 0; round < ROUNDS; round++) {
      rounds.push({
        ours: await againstResponder(encoding, mcstormRate),
        otp: await againstResponder(encoding, otpRate),
      });
    }
    const rate = (side) => Math.round(median(rounds.map((round) => round[side].rate))).toLocaleString('en-US');
    const busy = `${Math.round(100 * median(rounds.map(({ ours }) => ours.responderBusy)))}%`;
    rows.push([
      encoding,
      rate('ours'),
      rate('otp'),
      ...ratioCells(
        rounds.map(({ ours, otp }) => ours.rate / otp.rate),
        TARGET,
      ),
      busy,
    ]);
  }
  const title = `Transactions a second on one core, ${GATEWAYS} gateways in a closed loop (medians of ${ROUNDS} rounds)`;
  printTable(title, ['encoding', 'mcstorm', 'OTP megaco', 'ratio', 'range', 'target', 'responder busy'], rows);
}
