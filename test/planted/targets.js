// Every planted bug, with the command that starts a target which has it.
import { execFileSync } from 'node:child_process';
import { erlang, otpCodec } from '../interop/otp.js';
import { projectPath, scratchDirectory } from '../support/processes.js';
import { BUGS, OTP_BUGS } from './bugs.js';

let beams;

/** Like `erlang`, with otp_planted on the code path. */
export function erlangWithPlanted(...args) {
  if (!beams) execFileSync('erlc', ['-o', (beams = scratchDirectory()), projectPath('test/planted/otp_planted.erl')]);
  return erlang(...args).toSpliced(1, 0, '-pa', beams);
}

function target(name, { level, kind, encoding = 'ber', transport = 'udp' }, isOtp) {
  const urlAt = (port) => `${transport}://127.0.0.1:${port}`;
  const commandAt = (port, bug = name) =>
    isOtp
      ? erlangWithPlanted('otp_planted', 'main', otpCodec(encoding), port, bug)
      : [process.execPath, projectPath('test/planted/server.js'), urlAt(port), bug];
  return { name, level, kind, encoding, isOtp, urlAt, commandAt };
}

export const TARGETS = [
  ...Object.entries(BUGS).map(([name, bug]) => target(name, bug, false)),
  ...Object.entries(OTP_BUGS).map(([name, bug]) => target(name, bug, true)),
];
