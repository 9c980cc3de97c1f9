import { spawnSync } from 'node:child_process';
import { cpSync, existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { decodeFile } from '../surface/capture.js';
import { shellLine } from '../surface/support.js';
import { erlang, OTP_MISSING, otpCodec } from '../interop/otp.js';
import { parseJunit } from '../report/junit-reader.js';
import { fileWith, freeUrl, mcstorm, udpPeer } from '../support/cli.js';
import { testWithPeer } from '../support/conditions.js';
import { isRunning, MCSTORM, projectPath, scratchDirectory, start } from '../support/processes.js';

import { lossyRelay } from './lossy-relay.js';

const SAMPLE = projectPath('test/fixtures/format-1/finding');
const read = (...path) => readFileSync(join(...path), 'utf8');
const planted = (url, bug) => shellLine([process.execPath, projectPath('test/planted/server.js'), url, bug]);

async function fuzz(...args) {
  const out = join(scratchDirectory(), "it's out");
  const result = await mcstorm('fuzz', ...args, '--out', out).done;
  const summary = existsSync(join(out, 'summary.json')) ? JSON.parse(read(out, 'summary.json')) : undefined;
  return { ...result, out, summary };
}

async function replay(...args) {
  const out = join(scratchDirectory(), 'out');
  return { ...(await mcstorm('replay', ...args, '--out', out).done), out };
}

async function startOtp(t, encoding, bug) {
  const { child, nextLine } = start(erlang('otp_fuzzed', 'main', otpCodec(encoding), 0, bug));
  t.teardown(() => child.kill('SIGKILL'));
  return `udp://127.0.0.1:${await nextLine()}`;
}

// Much of the time goes on waiting, for restarts and for silence.
t.jobs = 3;

t.test('the reference MSC Server passes over TCP, and the reports come from run.pb', async (t) => {
  const { code, stdout, summary, out } = await fuzz('--transport', 'tcp', '--cases', 600, '--pcap', '--json');
  t.equal(code, 0);
  t.same(JSON.parse(stdout), summary);
  t.match(summary, { verdict: 'pass', gateways: { total: 32, registered: 32 }, fuzz: { cases: 600 } });
  t.same(summary.fuzz.findings, []);
  const { sent, answered, rejected, timedOut, inFlight } = summary.transactions;
  t.equal(sent, answered + rejected + timedOut + inFlight);
  const groups = summary.fuzz.coverage.groups.map(({ name }) => name);
  t.ok(groups.includes('framing') && groups.includes('link-drops'), groups.join());
  let captured = 0;
  for await (const { kind } of decodeFile(join(out, 'capture.pcapng'))) if (kind === 'message') captured++;
  t.ok(captured > 600, `${captured} messages are captured`);
  t.match((await mcstorm('report', out).done).stdout, /600 cases in .*\n[^]*1 framing[^]*PASS/);
});

t.test('a watched process is restarted, and its finding is small and replays', async (t) => {
  const { url } = await freeUrl();
  const profile = fileWith('fuzz: { maxFailures: 1, minimiseFor: 3s, groups: [bytes] }', 'a profile.yaml');
  const { code, summary, out } = await fuzz(profile, '--target', url, '--start', planted(url, 'receive-buffer'));
  t.equal(code, 1);
  const [finding] = summary.fuzz.findings;
  t.match(finding, { kind: 'crash', status: /^confirmed$/, description: /exited with status 1/ });
  const directory = join(out, finding.directory);
  t.match(read(directory, 'output.txt'), /Error/);
  t.match(read(directory, 'decode.txt'), /== Step 1, at 0 ms/);
  const last = readFileSync(join(directory, 'messages', readdirSync(join(directory, 'messages')).at(-1)));
  t.ok(readFileSync(join(directory, 'finding.pcapng')).includes(last), 'the capture has its bytes');
  t.match(JSON.stringify(parseJunit(read(out, 'junit.xml'))), `finding ${finding.name}`);

  const bin = scratchDirectory();
  writeFileSync(join(bin, 'mcstorm'), `#!/bin/sh\nexec ${shellLine(MCSTORM)} "$@"\n`, { mode: 0o755 });
  const codeOf = async (...command) => (await start(['env', `PATH=${bin}:${process.env.PATH}`, ...command]).done).code;
  t.equal(await codeOf('sh', '-c', finding.replay), 1, 'by the command that is shown');
  t.equal(await codeOf(join(directory, 'replay.sh'), '--start', planted(url, 'none')), 0, 'and not once mended');
});

t.test('a folder of stored findings is a regression suite, on another transport too', async (t) => {
  const folder = scratchDirectory();
  for (const name of ['a', 'b']) cpSync(SAMPLE, join(folder, name), { recursive: true });
  const url = (await freeUrl()).url.replace('udp', 'tcp');
  const pidFile = join(scratchDirectory(), 'pid');
  const restart = `${planted(url, 'receive-buffer')} & echo $! > ${pidFile}`;
  spawnSync('sh', ['-c', restart], { stdio: 'ignore', env: {} });
  const commands = ['--restart', restart, '--health', `kill -0 $(cat ${pidFile})`, '--hang-after', '20s'];
  const { code, stdout, out } = await replay(folder, '--target', url, ...commands, '--json');
  t.equal(code, 1);
  t.match(JSON.parse(stdout).findings, [
    { name: 'a', outcome: 'fail', kind: 'crash' },
    { name: 'b', outcome: 'fail', kind: 'crash' },
  ]);
  t.match(read(out, 'junit.xml'), /tests="2" failures="2"/);
});

t.test('Ctrl-C ends the target and its children, and keeps the results', { skip: !existsSync('/proc') }, async (t) => {
  const { url } = await freeUrl();
  const out = scratchDirectory();
  const pidFile = join(scratchDirectory(), 'pids');
  const children = `setsid sleep 100 & echo $! $$ > ${pidFile}; trap '' TERM`;
  const { child, nextLine, done } = mcstorm(
    'fuzz',
    '--target',
    url,
    '--start',
    `${children}; ${planted(url, 'none')}`,
    '--out',
    out,
  );
  await nextLine();
  child.kill('SIGINT');
  const { code, stdout, stderr } = await done;
  t.equal(code, 3, 'it is inconclusive', { stdout, stderr });
  t.same(read(pidFile).trim().split(' ').filter(isRunning), []);
  t.match(JSON.parse(read(out, 'summary.json')), { verdict: 'inconclusive', reasons: [/SIGINT/] });
});

t.test('what is wrong with the set-up is exit code 2, and leaves nothing behind', async (t) => {
  const { url } = await udpPeer(t);
  const damaged = join(scratchDirectory(), 'finding');
  cpSync(SAMPLE, damaged, { recursive: true });
  writeFileSync(join(damaged, 'steps.jsonl'), '');
  const silent = ['--target', url, '--hang-after', '200ms'];
  const cases = [
    [() => fuzz(...silent), /not healthy: it answered no registration/],
    [() => fuzz(...silent, '--start', 'echo no licence; exit 9'), /exited with status 9. It wrote:\nno licence/],
    [
      () => fuzz('--target', url, '--hang-after', '3s', '--health', 'echo ill; false'),
      /health command exited with status 1 \(ill\)/,
    ],
    [() => fuzz('--restart', 'true'), /needs --target/],
    [() => fuzz('--seeds', fileWith('nonsense')), /offset 0: expected MEGACO/],
    [() => replay(SAMPLE, ...silent), /not healthy/],
    [() => replay(damaged, ...silent), /steps.jsonl has 0 steps/],
    [() => replay(scratchDirectory()), /holds no finding/],
  ];
  const results = await Promise.all(cases.map(([run]) => run()));
  for (const [index, [, message]] of cases.entries()) {
    const { code, stderr, out } = results[index];
    t.match({ code, stderr, isLeft: existsSync(out) }, { code: 2, stderr: message, isLeft: false }, message.source);
  }
});

for (const [encoding, bug, kind] of [
  ['ber', 'delay', 'crash'],
  ['text', 'notify_hang', 'hang'],
]) {
  testWithPeer(
    t,
    OTP_MISSING,
    `with no way to restart OTP megaco, its ${kind} in ${encoding} replays elsewhere`,
    async (t) => {
      const [buggy, fresh, mended] = await Promise.all([bug, bug, 'none'].map((each) => startOtp(t, encoding, each)));
      const { code, summary, out } = await fuzz(
        '--target',
        buggy,
        '--encoding',
        encoding,
        '--cases',
        20_000,
        '--hang-after',
        '1500ms',
      );
      t.match({ code, ...summary.fuzz }, { code: 1, findings: [{ kind, status: 'unconfirmed' }] });
      const directory = join(out, summary.fuzz.findings[0].directory);
      const codes = await Promise.all(
        [fresh, mended].map(async (url) => (await replay(directory, '--target', url)).code),
      );
      t.same(codes, [1, 0]);
    },
  );

  testWithPeer(t, OTP_MISSING, `a sound OTP megaco server passes in ${encoding}, over a lossy link`, async (t) => {
    const { code, summary } = await fuzz(
      '--target',
      await lossyRelay(t, await startOtp(t, encoding, 'none'), 0.1),
      '--encoding',
      encoding,
      '--cases',
      800,
    );
    t.match({ code, ...summary }, { code: 0, fuzz: { cases: 800 } });
    t.same(summary.reasons, []);
    t.ok(summary.transactions.retransmitted > 0 && summary.fuzz.mutatedReplies > 0);
  });
}
