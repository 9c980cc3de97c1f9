// Transactions a second from 200 gateways in a closed loop: mcstorm's, and ones built on OTP megaco.
import { erlang } from '../test/interop/otp.js';
import { start } from '../test/support/processes.js';
import { median, onCore, OTP_CODECS, printTable, ratioCells } from './support.js';
import { againstResponder, inTurn, MEASURED_MS, stormCost, WARMUP_MS } from './window.js';

const GATEWAYS = 200;
const ROUNDS = 5;
const TARGET = 10;

async function otpRate(encoding, port) {
  const command = erlang('otp_gateways', 'main', OTP_CODECS[encoding], port, GATEWAYS, WARMUP_MS, MEASURED_MS);
  const { stdout, stderr } = await start(onCore(0, command)).done;
  const { answered, seconds, failed } = JSON.parse(stdout);
  // The same bar that mcstorm must pass.
  if (failed > answered * 0.001) throw new Error(`${failed} of OTP's transactions failed:\n${stderr}`);
  return { rate: answered / seconds };
}

export async function benchStorm() {
  const rows = [];
  for (const encoding of Object.keys(OTP_CODECS)) {
    const rounds = await inTurn(ROUNDS, {
      ours: () => stormCost(encoding, GATEWAYS),
      otp: () => againstResponder(encoding, (port) => otpRate(encoding, port)),
    });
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
