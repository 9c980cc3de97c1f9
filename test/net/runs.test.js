// Whole commands on a transport with connections.
import { once } from 'node:events';
import { createServer } from 'node:net';
import t from 'tap';
import { checkSourceAddresses } from '../surface/runtime.js';
import { checkMultihoming, parseProfile, resolveVia, transactionSettingsOf } from '../surface/profile.js';
import { defaultPort } from '../surface/net.js';
import { HOST_HAS_SCTP } from '../guest/guest.js';
import { mcstorm, profileFile, run, startRun } from '../support/cli.js';
import { openBench } from './ends.js';
import { HAS_IP6, NOT_LINUX } from './host.js';

const parsed = (profile) => parseProfile(JSON.stringify(profile), 'test');
const answered = (summary, procedure) => summary.procedures[procedure]?.transactions.answered;
const NOTIFYING = { gateways: { count: 10 }, mix: { notify: 1 }, stages: [{ rate: 50, duration: '2s' }] };

async function startMsc(url, ...args) {
  const { child, nextLine, done } = mcstorm('msc', '--listen', url, '--events', '--trunks', 1, ...args);
  const [own] = /tcp:\S+/.exec(await nextLine());
  const untilEvents = async (pattern, count) => {
    while (count > 0) if (pattern.test(await nextLine())) count--;
  };
  return { url: own, untilEvents, stop: () => (child.kill('SIGTERM'), done) };
}

t.test('a scripted link loss drops the connections, and the MSC Server sees it at once', async (t) => {
  const incidents = [{ kind: 'link-loss', at: '500ms', for: '500ms', share: '50%' }];
  const { summary, stdout } = await run(profileFile({ ...NOTIFYING, incidents }), '--transport', 'tcp');
  t.match(summary, {
    target: /^tcp:/,
    gateways: { registered: 10 },
    links: { up: 15, lost: 0, setUpMs: { count: 15 } },
    msc: { gatewayUnavailable: 5, gatewayAvailable: 15 },
  });
  t.equal(answered(summary, 'communication-up'), 5);
  t.match(stdout, /^connection set-up +15 [\s\S]*^Links +15 came up/m);
});

t.test('an MSC Server that restarts refuses connections, and the gateways come back', async (t) => {
  const incidents = [{ kind: 'msc-restart', at: '500ms', for: '800ms' }];
  const link = { backOff: { first: '50ms', max: '200ms' } };
  const { summary } = await run(profileFile({ ...NOTIFYING, transport: 'tcp', driver: 'portable', link, incidents }));
  t.match(summary, { gateways: { registered: 10 }, links: { up: 20, lost: 10 }, msc: { restarts: 1 } });
  t.ok(summary.links.refused >= 10);
  t.equal(answered(summary, 'communication-up'), 10);
});

t.test('gateways whose link stays down fail over', { skip: !HAS_IP6 && 'needs IPv6 on loopback' }, async (t) => {
  const [first, second] = await Promise.all([startMsc('tcp://[::1]:0'), startMsc('tcp://[::1]:0')]);
  const stages = [{ rate: 20, duration: '1m' }];
  const profile = { ...NOTIFYING, stages, target: first.url, secondaries: [second.url], transactions: { tMax: '1s' } };
  const { child, done } = startRun(profileFile(profile));
  await first.untilEvents(/"circuitsUnblocked"/, 10);
  t.match((await first.stop()).stdout, /^link up +10$/m);
  await second.untilEvents(/"registrations".*failover/, 10);
  child.kill('SIGINT');
  t.match((await done).summary, { gateways: { registered: 10 }, links: { lost: 10 } });
  await second.untilEvents(/"gatewayUnavailable".*linkDown/, 10);
  await second.stop();
});

t.test('refused connections are named as the cause', { skip: NOT_LINUX }, async (t) => {
  // The port is ours, and does not listen.
  const { open, driver } = await openBench('linux', 'tcp');
  t.teardown(() => driver.close());
  const target = `tcp://127.0.0.1:${(await open('gateway')).local.port}`;
  const profile = profileFile({
    target,
    gateways: { count: 2 },
    transactions: { tMax: '500ms' },
    stages: [{ rate: 10, duration: '300ms' }],
  });
  const [{ code, summary }, check] = await Promise.all([run(profile), mcstorm('check', profile).done]);
  t.equal(code, 1);
  t.match(summary.reasons.slice(1), [/^No link came up: .*the connection was refused/, /TCP port/]);
  t.match(check, { code: 1, stdout: /there is no link: the connection was refused/ });
});

t.test('check goes through its list, with a new connection for Communication Up', async (t) => {
  const msc = await startMsc('tcp://localhost:0');
  const { code, stdout } = await mcstorm('check', '--target', msc.url, '--observe', '200ms').done;
  t.match({ code, stdout }, { code: 0, stdout: /^pass .*Communication Up$/m });
  t.match((await msc.stop()).stdout, /^link up +2$/m);
});

t.test('a request is repeated on a connection only if the profile asks', async (t) => {
  const heard = [];
  const server = createServer((socket) => socket.on('data', (bytes) => heard.push(bytes)).on('error', () => {}));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  t.teardown(() => server.close());
  const profile = { gateways: { count: 1 }, transactions: { tMax: '700ms' }, stages: [{ rate: 1, duration: '1s' }] };
  const { summary } = await run(profileFile(profile), '--target', `tcp://127.0.0.1:${server.address().port}`);
  t.match(summary.transactions, { sent: 1, timedOut: 1, retransmitted: 0 });
  t.equal(Buffer.concat(heard).length, heard[0].readUInt16BE(2));
  const repeats = (transport, transactions) =>
    transactionSettingsOf({ ...parsed({ transactions }), transport }).retransmit;
  t.same(
    ['udp', 'tcp', 'sctp', 'm3ua'].map((transport) => repeats(transport, {})),
    [true, false, false, false],
  );
  t.same([repeats('sctp', { retransmit: true }), repeats('udp', { retransmit: false })], [true, false]);
});

t.test('without SCTP it says what to do', async (t) => {
  t.match(await run('--transport', 'm3ua', '--driver', 'portable'), { code: 2, stderr: /need the Linux driver/ });
  if (!HOST_HAS_SCTP && !NOT_LINUX)
    t.match(await mcstorm('msc', '--listen', 'sctp://127.0.0.1:0').done, { code: 2, stderr: /modprobe sctp/ });
});

t.test('the link section', async (t) => {
  t.same([defaultPort('ber', 'sctp'), defaultPort('text', 'tcp'), defaultPort('ber', 'm3ua')], [2945, 2944, 2905]);
  t.match(parsed({ link: { m3ua: { mscPointCode: '2-100-5', networkIndicator: 'International' } } }).link.m3ua, {
    mscPointCode: 4901,
    networkIndicator: 0,
  });
  for (const [profile, message] of [
    [{ link: { m3ua: { mscPointCode: '8-0-0' } } }, /mscPointCode: expected a point code/],
    [{ link: { backOff: { first: '2s', max: '1s' } } }, /backOff.max/],
    [{ link: { sctp: { streams: 2, stream: 2 } } }, /below streams/],
    [{ transport: 'm3ua', link: { sctp: { stream: 0 } } }, /stream 0 for management/],
    [{ target: 'sctp://127.0.0.1', secondaries: ['tcp://127.0.0.2'] }, /expected sctp:/],
  ])
    t.throws(() => parsed(profile), { name: 'UsageError', message });
});

t.test("the link section's addresses are under the guard", async (t) => {
  // These only judge the addresses, and open no socket.
  const refused = { name: 'UsageError', message: /not a loopback address.*--allow-remote/ };
  for (const key of ['localAddresses', 'targetAddresses']) {
    const check = (ip, allowRemote) => () =>
      checkMultihoming(parsed({ link: { sctp: { [key]: [ip] } } }), 'sctp', '127.0.0.1', allowRemote);
    t.throws(check('192.0.2.1', false), refused);
    t.doesNotThrow(check('192.0.2.1', true));
    t.throws(check('::1', true), /both be IPv4/);
  }
  for (const key of ['addresses', 'otherAddresses']) {
    const provisioning = { ...parsed({ gateways: { [key]: '192.0.2.1' } }), transport: 'sctp' };
    await t.rejects(checkSourceAddresses(provisioning, [1], '127.0.0.1', false), refused);
  }
  await t.rejects(resolveVia(parsed({ link: { m3ua: { mscVia: 'm3ua://192.0.2.1' } } }), 'm3ua', false), refused);
});
