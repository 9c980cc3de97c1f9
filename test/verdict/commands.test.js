// The verdicts in real time, through the commands.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import t from 'tap';
import { decode } from '../../dist/index.js';
import { mcstorm, profileFile, run, startMsc, startRun, udpPeer } from '../support/cli.js';
import { bodyOf } from '../support/messages.js';

const NOTIFYING = {
  gateways: { count: 5 },
  mix: { heartbeat: 1 },
  stages: [{ rate: 100, duration: '1s' }],
  drain: '1s',
};

/** Accepts registrations, and answers each Notify with what `result` makes of the right answer. */
const serving = (result) => (bytes) => {
  const [, id, body] = /^T=(\d+){(.*)}$/s.exec(bodyOf(decode(bytes))) ?? [];
  const answer = /{N=/.test(body) ? result(body.replace(/{OE=.*/, '}')) : body?.replace(/{SV{.*/, '{SV{V=2}}}');
  return id ? [`!/2 msc P=${id}{${answer}}`] : [];
};

t.test('run, check and compare agree on a server that names another termination', async (t) => {
  const sound = await udpPeer(
    t,
    serving((right) => right),
  );
  const broken = await udpPeer(
    t,
    serving(() => 'C=-{N=TDM_99/1}'),
  );
  const profile = profileFile({ ...NOTIFYING, thresholds: { sendLag: '5s' } });
  const [a, b] = [await run(profile, '--target', sound.url), await run(profile, '--target', broken.url)];
  t.same([a.code, b.code], [0, 1], 'run', { a: a.stdout, b: b.stdout });
  t.match(b.stdout, /^FAIL: \d+ replies did not match the request; first: .*TDM_99\/1.*\[wrong-reply\]$/m);
  t.match(readFileSync(join(b.out, 'junit.xml'), 'utf8'), /name="rule wrong-reply"[^>]*>\s*<failure/);
  t.match(await mcstorm('compare', a.out, b.out).done, { code: 1, stdout: /A passed, and B failed/ });
  const check = await mcstorm('check', '--target', broken.url, '--observe', '100ms', '--quiet').done;
  t.match(check, { code: 1, stdout: /names termination TDM_99\/1.*Failed: 1\./s });
});

t.test('a generator that is stopped for a while does not blame the target', async (t) => {
  const msc = await startMsc();
  t.teardown(msc.stop);
  for (const [driver, rate, threshold] of [
    ['portable', 100, 'max<600ms'],
    ['linux', 'max', 'rate>=99%'],
  ]) {
    const flags = ['--gateways', 5, '--rate', rate, '--duration', '3s', '--threshold', threshold, '--driver', driver];
    const started = startRun(profileFile({ transactions: { tMax: '1s' } }), '--target', msc.url, ...flags);
    await started.untilLine(/sent/);
    started.child.kill('SIGSTOP');
    await sleep(1500);
    started.child.kill('SIGCONT');
    const { code, summary } = await started.done;
    t.ok(code === 0 || code === 3, `${driver}: pass or inconclusive`, { reasons: summary.reasons });
    t.ok(summary.generator.pausedMs > 1400);
    t.equal(summary.transactions.timedOut, 0, 'T-MAX does not run meanwhile');
  }
});

t.test('calls are shown with their BHCA in the terminal and on the page', async (t) => {
  const { stdout, summary, out } = await run(profileFile({ ...NOTIFYING, msc: { callRate: 20, hold: '100ms' } }));
  t.equal(summary.calls.attempts, summary.msc.callsStarted);
  const bhca = Math.round(3600 * summary.calls.perSecond).toLocaleString('en-US');
  t.match(stdout, new RegExp(`^Calls +${summary.calls.attempts} attempts.*\\n.* ${bhca} BHCA`, 'm'));
  t.match(readFileSync(join(out, 'report.html'), 'utf8'), new RegExp(`<dt>BHCA</dt><dd>${bhca}</dd>.*Open calls`, 's'));
});

t.test('a waiver needs a known rule and a reason', async (t) => {
  t.match(await run(profileFile({ waive: { 'wrong-replies': 'x' } })), { code: 2, stderr: /wrong-reply/ });
  t.match(await run(profileFile({ waive: { outage: true } })), { code: 2, stderr: /waive\.outage.*the reason/ });
});
