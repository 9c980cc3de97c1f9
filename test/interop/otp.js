// Builds and starts the Erlang programs in this directory.
import { execFileSync } from 'node:child_process';
import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { hasCommand, projectPath, scratchDirectory, start } from '../support/processes.js';
import { startOtpCommand, startOtpServerCommand } from './otp-process.js';

function findMegaco() {
  if (!hasCommand('erl') || !hasCommand('erlc')) return undefined;
  const directory = String(
    execFileSync('erl', ['-noshell', '-eval', 'io:format("~p", [code:lib_dir(megaco)]), halt().']),
  ).replaceAll('"', '');
  return ['include/megaco.hrl', 'examples/meas/time_test.msgs'].every((file) => existsSync(join(directory, file)))
    ? directory
    : undefined;
}

const megaco = findMegaco();

export const OTP_MISSING = megaco
  ? undefined
  : 'needs Erlang/OTP megaco (Debian: erlang-megaco erlang-dev erlang-examples)';

let beams;

function build() {
  const sources = ['test/interop', 'bench'].flatMap((directory) =>
    readdirSync(projectPath(directory))
      .filter((file) => file.endsWith('.erl'))
      .map((file) => projectPath(`${directory}/${file}`)),
  );
  const directory = scratchDirectory();
  execFileSync('erlc', ['-o', directory, join(megaco, 'examples/meas/megaco_codec_transform.erl'), ...sources]);
  return directory;
}

/** The command that runs `module:entry(args)` on one scheduler that does not spin. */
export function erlang(module, entry, ...args) {
  beams ??= build();
  const flags = '+S 1 +sbwt none +sbwtdcpu none +sbwtdio none -noshell -env ERL_CRASH_DUMP_SECONDS 0'.split(' ');
  return ['erl', ...flags, '-pa', beams, '-eval', `${module}:${entry}(${JSON.stringify(args.map(String))}).`];
}

/** OTP's own 149 test messages, by encoding. */
export async function otpMessageSet() {
  const { stdout } = await start(erlang('otp_set', 'export')).done;
  const set = { text: [], compact: [], ber: [] };
  for (const line of stdout.trim().split('\n')) {
    const [encoding, name, hex] = line.split(' ');
    set[encoding].push({ name, bytes: Buffer.from(hex, 'hex') });
  }
  return set;
}

/** Mc's termination ids need OTP's BER without its own name resolver. */
export const otpCodec = (encoding) => (encoding === 'ber' ? 'native_ber' : encoding);

/** For `startOtpCommand`: the program on udp, tcp or sctp. */
export const otpOn = (link, module, ...args) => [...erlang(module, 'main', ...args), '-link', link];

/** Starts a program that prints its counts at the end of its input. */
export const startOtp = (module, ...args) => startOtpCommand(otpOn('udp', module, ...args));

/** The same for one that first prints its port. */
export const startOtpServer = (module, encoding, ...args) =>
  startOtpServerCommand(otpOn('udp', module, otpCodec(encoding), ...args));
