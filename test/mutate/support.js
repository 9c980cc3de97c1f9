import { erlang, otpCodec } from '../interop/otp.js';
import { fileWith } from '../support/cli.js';
import { start } from '../support/processes.js';

export const SENDER = {
  mid: { kind: 'domain', name: 'mgw7.invalid', port: 2944 },
  version: 2,
  transactionId: 1_234_567_890,
  circuit: 'TDM_9/5',
  circuitGroup: 'TDM_9/*',
  contextId: 4711,
  termination: 'Ephemeral_77',
  requestId: 815,
  rootRequestId: 816,
};

export const firstCases = (mutator, count = mutator.systematicCount) =>
  Array.from({ length: count }, (_, number) => mutator.caseAt(number, SENDER));

/** For each case, whether OTP megaco decodes it as version 2. */
export async function decodedByOtp(encoding, cases) {
  const sized = cases.flatMap(({ bytes }) => [Buffer.of(0, 0, bytes.length >> 8, bytes.length), bytes]);
  const { stdout } = await start(erlang('otp_decode', 'main', otpCodec(encoding), fileWith(Buffer.concat(sized)))).done;
  if (stdout.length !== cases.length) throw new Error(`OTP said: ${stdout.slice(0, 500)}`);
  return [...stdout].map((verdict) => verdict === '1');
}
