// The MSC Server on several workers.
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';

import t from 'tap';
import { read } from '../capture/build.js';
import { NOT_LINUX } from '../net/host.js';
import { freeUrl, mcstorm, profileFile, startRun } from '../support/cli.js';
import { scratchDirectory } from '../support/processes.js';

const onLinux = { skip: NOT_LINUX };
/** With this many source ports, it is all but certain that each of two workers gets some. */
const PORTS = 24;

t.setTimeout(180_000);

async function startPool(transport, ...flags) {
  const { child, nextLine, done } = mcstorm('msc', '--workers', 2, '--listen', `${transport}://127.0.0.1:0`, ...flags);
  const [url, port] = /\w+:\/\/\S+:(\d+)/.exec(await nextLine());
  const stop = async () => {
    child.kill('SIGTERM');
    const { code, stdout, stderr } = await done;
    const rows = [...stdout.matchAll(/^([a-z ]+?) +([\d,]+)$/gm)].map(([, name, count]) => [name, Number(count)]);
    const events = [...stdout.matchAll(/^{.*}$/gm)].map(([line]) => JSON.parse(line));
    return { code, stderr, events, counts: Object.fromEntries(rows) };
  };
  return { url, port: Number(port), nextLine, stop };
}

/** A peer on a port of its own. `ask` resolves with the reply to its transaction. */
async function peerOn(t, transport, port) {
  const socket = transport === 'udp' ? createSocket('udp4') : connect(port, '127.0.0.1').on('error', () => {});
  if (transport === 'udp') socket.connect(port, '127.0.0.1');
  await once(socket, 'connect');
  t.teardown(() => (transport === 'udp' ? socket.close() : socket.destroy()));
  let heard = '';
  socket.on(transport === 'udp' ? 'message' : 'data', (bytes) => (heard += bytes.toString('latin1')));
  const ask = async (mid, id, command) => {
    const text = `!/1 <${mid}> T=${id}{C=-{${command}}}`;
    if (transport === 'udp') socket.send(text);
    else socket.write(`\x03\0\0${String.fromCharCode(text.length + 4)}${text}`, 'latin1');
    while (!heard.includes(`P=${id}{`)) await once(socket, transport === 'udp' ? 'message' : 'data');
    return heard.slice(heard.indexOf(`P=${id}{`));
  };
  return { socket, ask };
}

const REGISTER = 'SC=ROOT{SV{MT=RS,RE="901",V=1}}';
const NOTIFY = 'N=ROOT{OE=1{chp/mgcon}}';

for (const transport of ['udp', 'tcp']) {
  t.test(`a gateway that changes its port stays one gateway, on ${transport}`, onLinux, async (t) => {
    const capture = join(scratchDirectory(), 'msc.pcapng');
    const pool = await startPool(transport, '--events', '--pcap', capture);
    const peers = await Promise.all(Array.from({ length: PORTS }, () => peerOn(t, transport, pool.port)));
    // Each MID registers through one port, and so with either worker. It then writes from all the others.
    for (const [index, { ask }] of peers.entries()) await ask(`g${index}`, 1000 + index, REGISTER);
    for (const [index, { ask }] of peers.entries()) {
      t.notMatch(await ask('g0', 2000 + index, NOTIFY), /^P=\d+{[^!]*?ER=/, 'it is known to be registered');
      if (index > 0) await ask('g0', 1000, REGISTER);
    }
    if (transport === 'tcp') {
      // All gateways move to one connection, which is then lost.
      for (const index of peers.keys()) await peers[0].ask(`g${index}`, 3000 + index, NOTIFY);
      peers[0].socket.resetAndDestroy();
      for (let lost = 0; lost < PORTS;) lost += Number(/gatewayUnavailable/.test(await pool.nextLine()));
    }
    const { code, counts, events } = await pool.stop();
    t.match([code, counts], [0, { gateways: PORTS, registrations: PORTS }], 'the repeated request ran once');
    t.equal(events.filter(({ kind }) => kind === 'registrations').length, PORTS);
    const { payloads } = read(readFileSync(capture));
    const ports = new Set(payloads.flatMap(({ source, destination }) => [source.port, destination.port]));
    t.equal(ports.size, PORTS + 1, 'the capture has the traffic of both workers, and not what they relayed');
  });
}

t.test('the workers have one port to themselves, and one --capacity', onLinux, async (t) => {
  const pool = await startPool('udp', '--capacity', 20);
  const peers = await Promise.all(Array.from({ length: PORTS }, () => peerOn(t, 'udp', pool.port)));
  const startedAt = performance.now();
  await Promise.all(peers.map(({ ask }, index) => ask(`g${index}`, 1, REGISTER)));
  t.ok(performance.now() - startedAt >= (PORTS - 1) * 50 - 1);
  const port = pool.port.toString(16).toUpperCase().padStart(4, '0');
  t.equal(readFileSync('/proc/net/udp', 'latin1').match(new RegExp(`\\d: 0100007F:${port} `, 'g')).length, 2);
  t.match(await mcstorm('msc', '--workers', 2, '--listen', pool.url).done, { code: 2, stderr: /is in use/ });
  await pool.stop();
  t.match(await mcstorm('msc', '--workers', 2, '--driver', 'portable').done, { code: 2, stderr: /Linux driver/ });
  const withIsup = mcstorm('msc', 'calls', '--workers', 2, '--isup', 'tcp://127.0.0.1:0', '--duration', '1s');
  t.match(await withIsup.done, { code: 2, stderr: /ISUP only with one worker/ });
});

t.test('role msc gives each gateway its share of the load and calls, on any worker', onLinux, async (t) => {
  const url = (await freeUrl()).url.replace('udp', 'tcp');
  const gateways = { count: 20 };
  const profile = profileFile({
    role: 'msc',
    workers: 3,
    gateways,
    msc: { callRate: 100, hold: '10ms' },
    mix: { 'audit-root': 1 },
    stages: [{ rate: 200, duration: '1s' }],
  });
  const server = startRun(profile, '--listen', url);
  await server.untilLine(/waiting for 20 gateways/);
  const others = startRun(
    profileFile({ gateways, workers: 1, stages: [{ rate: 0, duration: '2m' }] }),
    '--target',
    url,
  );
  const { summary } = await server.done;
  others.child.kill('SIGINT');
  t.match(summary, { verdict: 'pass', workers: 3, gateways: { registered: 20 } }, summary.reasons.join(' '));
  t.match(summary.stages[0].transactions, { unsent: 0, timedOut: 0 });
  t.match(summary.msc, { gateways: 20, callsFailed: 0, callsCompleted: summary.msc.callsStarted });
  // A worker that a busy machine holds up leaves out some calls.
  t.ok(summary.msc.callsStarted >= 50 && summary.msc.callsStarted <= 101, `${summary.msc.callsStarted} calls`);
  t.ok(summary.procedures['audit-root'].transactions.answered >= 200);
  t.ok(summary.procedures['audit-root'].transactions.answered <= 200 + 2 * 20, 'besides the periodic audits');
  await others.done;
});

t.test('after a restart, a gateway that reconnects in silence is audited through any worker', onLinux, async (t) => {
  const profile = profileFile({
    msc: { auditEvery: '300ms', tw: '300ms' },
    incidents: [{ kind: 'msc-restart', at: '1s', for: '300ms', every: '2s' }],
  });
  const pool = await startPool('tcp', profile, '--workers', 4);
  const peers = await Promise.all(Array.from({ length: PORTS }, () => peerOn(t, 'tcp', pool.port)));
  const ports = peers.map(({ socket }) => socket.localPort);
  const closed = peers.map(({ socket }) => new Promise((resolve) => socket.on('close', resolve)));
  await Promise.all(peers.map(({ ask }, index) => ask(`g${index}`, 1, REGISTER)));
  await Promise.all(closed);
  const isAudited = async (localPort) => {
    for (const end = Date.now() + 20_000; Date.now() < end; await sleep(100)) {
      const socket = connect({ host: '127.0.0.1', port: pool.port, localPort }).on('error', () => {});
      const isHeard = await new Promise((resolve) =>
        socket.on('data', () => resolve(true)).on('close', () => resolve(false)),
      );
      socket.destroy();
      if (isHeard) return true;
    }
    return false;
  };
  t.same(await Promise.all(ports.map(isAudited)), Array(PORTS).fill(true));
  await pool.stop();
});
