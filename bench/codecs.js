// Decode and re-encode OTP's own 149 messages: mcstorm's codecs, and OTP's.
import { erlang } from '../test/interop/otp.js';
import { projectPath, start } from '../test/support/processes.js';
import { median, onCore, printTable, ratioCells } from './support.js';

const WARMUP_MS = 3000;
const ROUND_MS = 100;
const ROUNDS = 61;
const COMPARISONS = [
  { label: 'BER, against native', ours: 'ber', otp: 'native_ber' },
  { label: 'compact text', ours: 'compact', otp: 'compact' },
  { label: 'compact text, against the C scanner', ours: 'compact', otp: 'compact_flex' },
];

export async function startTimer(command) {
  const { child, nextLine } = start(onCore(0, command));
  const time = async (milliseconds) => {
    child.stdin.write(`${milliseconds}\n`);
    return Number(await nextLine());
  };
  await time(WARMUP_MS);
  return { time, stop: () => child.stdin.end() };
}

export async function benchCodecs() {
  const rows = [];
  for (const { label, ours, otp } of COMPARISONS) {
    const sides = [
      await startTimer([process.execPath, projectPath('bench/codec-rounds.js'), ours]),
      await startTimer(erlang('otp_codec_bench', 'main', otp)),
    ];
    // Short rounds in turn, so that both sides meet the same noise.
    const rounds = [];
    for (let round = 0; round < ROUNDS; round++)
      rounds.push([await sides[0].time(ROUND_MS), await sides[1].time(ROUND_MS)]);
    sides.forEach(({ stop }) => stop());
    const times = [0, 1].map((side) => median(rounds.map((round) => round[side])).toFixed(2));
    const [ourBest, otpBest] = [0, 1].map((side) => Math.min(...rounds.map((round) => round[side])));
    rows.push([
      label,
      ...times,
      ...ratioCells(rounds.map(([a, b]) => b / a)).slice(0, 2),
      `${(otpBest / ourBest).toFixed(1)}x`,
    ]);
  }
  const title = `Microseconds to decode and encode one message of OTP's set, on one core (medians of ${ROUNDS} rounds)`;
  printTable(title, ['encoding', 'mcstorm', 'OTP megaco', 'ratio', 'range', 'best against best'], rows);
}
