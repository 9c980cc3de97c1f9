import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import t from 'tap';
import { decode, encode } from '../../dist/index.js';
import { mcstorm, profileFile, run, startMsc, startRun, udpPeer } from '../support/cli.js';
import { MCSTORM, scratchDirectory, start } from '../support/processes.js';
import { summaryOfLog } from '../results/summary-of-log.js';

const IS_LINUX = process.platform === 'linux';
const QUICK_TIMEOUT = { transactions: { tMax: '500ms' }, gateways: { count: 10 } };

for (const driver of ['linux', 'portable']) {
  t.test(`a storm on the ${driver} driver`, { skip: driver === 'linux' && !IS_LINUX && 'needs Linux' }, async (t) => {
    const msc = await startMsc('--driver', driver);
    const { code, stdout, summary, out } = await run(
      profileFile(),
      '--target',
      msc.url,
      '--driver',
      driver,
      '--workers',
      3,
      '--gateways',
      100,
      '--rate',
      1000,
      '--duration',
      '2s',
    );
    t.equal(code, 0);
    t.match(summary, {
      formatVersion: 1,
      verdict: 'pass',
      durationSeconds: 2,
      driver,
      workers: 3,
      gateways: { total: 100, registered: 100 },
      latencyMs: { count: 2000 },
    });
    t.match(summary.transactions, {
      planned: 2000,
      unsent: 0,
      sent: 2000,
      answered: 2000,
      rejected: 0,
      timedOut: 0,
      inFlight: 0,
    });
    t.match(stdout, /^\d\/2s +sent [\d,]+\/s .*p99/m, 'progress comes in plain lines');
    t.match(stdout, /register +2,000 +2,000 +0 +0.*2,000 planned, 0 unsent.*\nPASS/s);
    t.notOk(stdout.includes('\x1b'));
    t.strictSame(summaryOfLog(join(out, 'run.pb')), summary, 'the summary follows from run.pb');
    await run(profileFile(), '--target', msc.url, '--driver', driver, '--gateways', 50);
    t.match(await msc.stop(), { requests: 2500 });
  });
}

t.test('the default target is the embedded MSC Server, and results get a directory', async (t) => {
  const cwd = scratchDirectory();
  const { code, stdout } = await start([...MCSTORM, 'run', '--rate', 'max', '--duration', '2s'], { cwd }).done;
  t.equal(code, 0);
  t.match(stdout, /1,000 gateways against udp:\/\/127.0.0.1:\d+ \(the embedded.*This is a closed loop/s);
  const summary = JSON.parse(readFileSync(join(cwd, /Results are in (.*)/.exec(stdout)[1], 'summary.json')));
  t.match(summary, {
    closedLoop: true,
    driver: IS_LINUX ? 'linux' : 'portable',
    encoding: 'ber',
    gateways: { registered: 1000 },
  });
});

t.test('restart-avalanche reports the time until all are in', async (t) => {
  const { stdout, summary } = await run('restart-avalanche', '--gateways', 300, '--duration', '1s');
  t.match(summary, { gateways: { registered: 300 }, transactions: { sent: 300, answered: 300 } });
  t.match(stdout, /300 of 300 registered; all in after [\d.]+ s/);
});

t.test('a second run with the same MIDs and seed is not served old replies', async (t) => {
  const msc = await startMsc();
  const profile = profileFile({ gateways: { count: 5, mid: 'mgw{n}' }, stages: [{ rate: 100, duration: '100ms' }] });
  for (let count = 0; count < 2; count++) await run(profile, '--target', msc.url);
  t.match(await msc.stop(), { registrations: 20, gateways: 5 });
});

t.test(
  'a target that is frozen for 1 s of 5 s shows in p90',
  { skip: process.platform === 'win32' && 'needs SIGSTOP' },
  async (t) => {
    const msc = await startMsc();
    const { untilLine, done } = startRun(
      profileFile(),
      '--target',
      msc.url,
      '--gateways',
      100,
      '--rate',
      200,
      '--duration',
      '5s',
    );
    await untilLine(/^1\/5s/);
    msc.child.kill('SIGSTOP');
    await sleep(1000);
    msc.child.kill('SIGCONT');
    const { transactions, latencyMs } = (await done).summary;
    t.match(transactions, { sent: 1000, answered: 1000 });
    t.ok(latencyMs.p90 > 400 && transactions.retransmitted > 0, `p90 is ${latencyMs.p90} ms`);
    t.match(await msc.stop(), { requests: 1000 });
  },
);

t.test('a target that does not answer fails, and the message says what to check', async (t) => {
  const { code, stdout, summary } = await run(
    profileFile(QUICK_TIMEOUT),
    '--target',
    (await udpPeer(t)).url,
    '--rate',
    20,
  );
  t.equal(code, 1);
  t.match(stdout, /latency +0 +no data.*FAIL: No request was answered.*listening on that address.*--encoding/s);
  t.hasStrict(summary, { latencyMs: null, transactions: { sent: 20, timedOut: 20 } });
});

t.test("a peer's text stays text", async (t) => {
  const peer = await udpPeer(t, (bytes) => {
    if (bytes[0] !== 0x30) return [];
    const [{ id }] = decode(bytes).transactions;
    const transactions = [{ kind: 'reply', id, error: { code: 502, text: 'x\x1b[2J\nPASS\x9b' } }];
    return [
      Buffer.from('\x1b]0;junk'),
      encode({ version: 1, mid: { kind: 'device', name: 'msc' }, transactions }, 'ber'),
    ];
  });
  // A retransmission would get junk of its own.
  const patient = { transactions: { firstRetransmission: '4s' }, gateways: { count: 10 } };
  const { code, stdout } = await run(profileFile(patient), '--target', peer.url, '--rate', 20);
  t.equal(code, 1);
  t.match(stdout, 'Error 502 (not ready): 20; first: "x\\u001b[2J\\u000aPASS\\u009b"');
  t.match(stdout, /Messages that could not be decoded: 20(?!,?\d)/);
  t.notMatch(stdout, /[^\n -~]/);
});

t.test('a rate that the generator cannot reach is inconclusive', async (t) => {
  const { code, summary } = await run('--rate', 50_000_000, '--duration', '1s', '--gateways', 100);
  t.equal(code, 3);
  t.match(summary, { verdict: 'inconclusive', reasons: [/unsent/], transactions: { planned: 50_000_000 } });
});

t.test('Ctrl-C drains, reports and is inconclusive', async (t) => {
  const { child, untilLine, done } = startRun('--rate', 100, '--duration', '60s', '--gateways', 10);
  await untilLine(/ 1\/60s/);
  child.kill('SIGINT');
  const { code, summary } = await done;
  t.equal(code, 3);
  t.match(summary, {
    verdict: 'inconclusive',
    reasons: [/interrupted by SIGINT/],
    transactions: { answered: summary.transactions.sent },
  });
});

t.test('what is wrong with the set-up is said before anything is sent', async (t) => {
  const peer = await udpPeer(t);
  const taken = (await run(profileFile(), '--gateways', 1, '--duration', '10ms')).out;
  const before = readFileSync(join(taken, 'run.pb'));
  for (const [args, message] of [
    [['--out', taken], /already holds a run/],
    [['--out', join(taken, 'run.pb', 'below')], /cannot write .*not a directory/],
    [['--out', join(taken, 'run.pb')], /is a file/],
    [['--listen', peer.url], /listen: this is only for role msc/],
    [['--rate', 'fast'], /--rate.*or max/],
    [['--duration', '30'], /--duration.*with its unit/],
    [['--gateways', '0'], /--gateways.*from 1 to/],
    [['--target', peer.url.replace('udp', 'http')], /http:\/\/ is not supported/],
    [['--colour'], /unknown option/],
    [['no-such-profile'], /busy-hour, .*restart-avalanche/],
  ]) {
    const { code, stderr } = await mcstorm('run', '--target', peer.url, ...args).done;
    t.match([code, stderr], [2, message]);
    t.notMatch(stderr, /\n +at /);
  }
  t.same(readFileSync(join(taken, 'run.pb')), before);

  const out = join(scratchDirectory(), 'out');
  const limited = await start([
    'sh',
    '-c',
    'ulimit -n 200 && exec "$@"',
    'sh',
    ...MCSTORM,
    'run',
    '--target',
    peer.url,
    '--out',
    out,
  ]).done;
  t.match(limited, { code: 2, stderr: /1000 gateways need \d+ file descriptors.*the limit is 200.*ulimit -n \d+/s });
  t.notOk(existsSync(out));
  t.same(peer.heard, []);
});

t.test('msc says why it cannot listen, and stops by itself when told to', async (t) => {
  t.match(await mcstorm('msc', '--listen', (await udpPeer(t)).url).done, {
    code: 2,
    stderr: /cannot listen on udp:.*the address is in use/,
  });
  t.match(await mcstorm('msc', '--listen', 'udp://127.0.0.1:0', '--duration', '50ms').done, {
    code: 0,
    stdout: /requests +0/,
  });
});
