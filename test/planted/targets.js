// Every planted bug, with the command that starts a target which has it.
import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { shellLine } from '../surface/support.js';
import { erlang, otpCodec } from '../interop/otp.js';
import { fileWith, freeUrl, mcstorm } from '../support/cli.js';
import { projectPath, scratchDirectory } from '../support/processes.js';
import { BUGS, OTP_BUGS } from './bugs.js';
import { DEEP_BUGS } from './deep-bugs.js';
import { STATE_BUGS } from './state-bugs.js';

let beams;

/** Like `erlang`, with otp_planted on the code path. */
export function erlangWithPlanted(...args) {
  if (!beams) execFileSync('erlc', ['-o', (beams = scratchDirectory()), projectPath('test/planted/otp_planted.erl')]);
  return erlang(...args).toSpliced(1, 0, '-pa', beams);
}

function target(name, { level = 5, kind = 'crash', encoding = 'ber', transport = 'udp', dictionary }, isOtp) {
  const urlAt = (port) => `${transport}://127.0.0.1:${port}`;
  const commandAt = (port, bug = name) =>
    isOtp
      ? erlangWithPlanted('otp_planted', 'main', otpCodec(encoding), port, bug)
      : [process.execPath, projectPath('test/planted/server.js'), urlAt(port), bug];
  return {
    name,
    level,
    kind,
    encoding,
    dictionary,
    isOtp,
    needsProcess: isOtp || transport !== 'udp',
    urlAt,
    commandAt,
  };
}

export const TARGETS = [
  ...Object.entries(BUGS).map(([name, bug]) => target(name, bug, false)),
  ...Object.entries(OTP_BUGS).map(([name, bug]) => target(name, bug, true)),
];

export const DEEP_TARGETS = Object.entries(DEEP_BUGS).map(([name, bug]) => target(name, bug, false));
export const STATE_TARGETS = Object.entries(STATE_BUGS).map(([name, bug]) => target(name, bug, false));

async function resultOf(...args) {
  const { code, stdout, stderr } = await mcstorm(...args, '--json').done;
  if (!stdout) throw new Error(`mcstorm ${args[0]} ended with ${code}: ${stderr}`);
  return { code, ...JSON.parse(stdout) };
}

/**
 * Fuzzes a target with the default cases until it first fails. Gives the finding, and the exit codes of its replay on
 * a fresh target with the bug and, if asked, on one without.
 */
export async function fuzzPlanted({ encoding, dictionary, urlAt, commandAt }, { fuzz, seed = 1, withControl = false }) {
  const { port } = await freeUrl();
  const out = join(scratchDirectory(), 'out');
  const profile = fileWith(
    JSON.stringify({ fuzz: { maxFailures: 1, dictionary: dictionary && fileWith(dictionary), ...fuzz } }),
    'profile.yaml',
  );
  const on = (bug) => ['--target', urlAt(port), '--start', `exec ${shellLine(commandAt(port, bug))}`];
  const summary = await resultOf('fuzz', profile, ...on(), '--encoding', encoding, '--seed', seed, '--out', out);
  const [finding] = summary.fuzz.findings;
  const outputFile = join(out, finding?.directory ?? '', 'output.txt');
  const replay = async (bug) =>
    (await resultOf('replay', join(out, 'findings'), '--profile', profile, ...on(bug))).code;
  return {
    summary,
    finding,
    output: existsSync(outputFile) ? readFileSync(outputFile, 'utf8') : '',
    replayed: finding && (await replay()),
    control: finding && withControl && (await replay('none')),
  };
}
