// Our two ends on kernel SCTP, with the kernel's own tables as the witness.
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { kindsOf, openBench, patterned } from '../net/ends.js';

async function onBench(transport, ip, scene) {
  const bench = await openBench('linux', transport, ip);
  try {
    return await scene(bench);
  } finally {
    bench.driver.close();
  }
}

/** The kernel's line for the association that has this local port. */
function associationAt({ port }) {
  const lines = readFileSync('/proc/net/sctp/assocs', 'utf8').replaceAll('*', '').split('\n');
  const words = lines.map((line) => line.trim().split(/\s+/)).find((each) => each[11] === String(port));
  const arrow = words.indexOf('<->');
  const after = words.slice(arrow + 1);
  const [, inbound, outbound, maxRetransmissions] = after.filter((word) => /^\d+$/.test(word)).map(Number);
  const remote = after.filter((word) => /[.:]/.test(word));
  return { local: words.slice(13, arrow).sort(), remote: remote.sort(), inbound, outbound, maxRetransmissions };
}

export const longMessages = () =>
  onBench('sctp', '::1', async ({ driver, open, until }) => {
    const lanes = [];
    driver.tap = ({ direction, stream, ppid }) => direction === 'received' && lanes.push([stream, ppid]);
    const [server, client] = [
      await open('server'),
      await open('gateway', { link: { sctp: { streams: 3, ppid: 77 } } }),
    ];
    // A read takes 65,536 bytes at most.
    const sent = [1, 65_536, 65_537, 120_000, 2].map(patterned);
    for (const [index, bytes] of sent.entries()) {
      client.send(bytes, server.local);
      await until(() => server.messages.length > index);
    }
    return { areSame: server.messages.map(({ bytes }, index) => bytes.equals(sent[index])), lanes };
  });

export const multihoming = () =>
  onBench('sctp', '127.0.0.1', async ({ open, until }) => {
    const heartbeats = () => Number(/SctpOutCtrlChunks\s+(\d+)/.exec(readFileSync('/proc/net/sctp/snmp', 'utf8'))[1]);
    const server = await open('server', { otherIps: ['127.0.0.3'] });
    const sctp = {
      streams: 5,
      targetAddresses: ['127.0.0.3'],
      heartbeat: 20,
      rtoMin: 50,
      rtoMax: 200,
      maxRetransmissions: 900,
    };
    const client = await open('gateway', { otherIps: ['127.0.0.2'], target: server.local, link: { sctp } });
    client.send(patterned(10), server.local);
    await until(() => server.messages.length === 1);
    // At the kernel's own interval of 30 s these would take longer than the bench waits.
    const before = heartbeats();
    await until(() => heartbeats() > before + 40);
    return { association: associationAt(client.local), isFromPrimary: server.messages[0].from.ip === '127.0.0.1' };
  });

/** The ABORT of a gateway is lost, so the server sees its next association as a restart. It is only for the guest. */
export const restart = () =>
  onBench('m3ua', '127.0.0.1', async ({ open, until }) => {
    const route = (verb) =>
      execFileSync('/bin/busybox', `ip route ${verb} unreachable 127.0.0.7/32 table local`.split(' '));
    const server = await open('server', { local: { ip: '127.0.0.7', pointCode: 1 } });
    const client = await open('gateway', { local: { pointCode: 7 }, target: server.local });
    client.connect(server.local);
    await until(() => client.isUp(server.local));
    const settled = performance.now() + 500;
    await until(() => performance.now() > settled);
    route('add');
    client.suspend();
    route('del');
    client.resume();
    client.connect(server.local);
    await until(() => client.isUp(server.local) && server.events.length >= 3);
    return server.events.map(({ kind, reason }) => reason || kind);
  });

/** It changes the routes, so it is only for the guest. */
export const pathFailure = () =>
  onBench('sctp', '127.0.0.1', async ({ open, until }) => {
    const server = await open('server', { local: { ip: '127.0.0.5' }, otherIps: ['127.0.0.6'] });
    const options = {
      target: server.local,
      link: { sctp: { targetAddresses: ['127.0.0.6'], rtoMin: 100, rtoMax: 300, maxRetransmissions: 900 } },
    };
    const [early, late] = [await open('gateway', options), await open('gateway', options)];
    early.connect(server.local);
    await until(() => early.isUp(server.local) && server.events.length === 1);
    execFileSync('/bin/busybox', 'ip route add unreachable 127.0.0.5/32 table local'.split(' '));
    for (const end of [early, late]) end.send(patterned(10), server.local);
    await until(() => server.messages.length === 2);
    const single = await open('gateway', { link: { connectTimeout: 1000 } });
    single.connect(server.local);
    await until(() => single.events.length > 0);
    return { early: kindsOf(early), late: kindsOf(late), single: kindsOf(single) };
  });

export const backPressure = () =>
  onBench('sctp', '127.0.0.1', async ({ open, until, counts }) => {
    const [server, client] = [await open('server'), await open('gateway', { link: { sendBuffer: 100_000 } })];
    client.connect(server.local);
    await until(() => client.isUp(server.local));
    // The loop does not run meanwhile, so nothing is read.
    const message = patterned(8000);
    for (let count = 0; count < 200; count++) client.send(message, server.local);
    await until(() => server.messages.length + counts.linkOverflow === 200);
    return { counts, areWhole: server.messages.every(({ bytes }) => bytes.equals(message)) };
  });

export const lossAndRefusal = () =>
  onBench('sctp', '127.0.0.1', async ({ open, until }) => {
    const [server, client] = [await open('server'), await open('gateway')];
    const upTo = async (count) => {
      client.connect(server.local);
      await until(() => client.isUp(server.local) && kindsOf(server).filter((kind) => kind === 'up').length === count);
    };
    await upTo(1);
    client.drop('abort');
    await until(() => server.events.length === 2);
    await upTo(2);
    client.drop('orderly');
    await until(() => server.events.length === 4);
    await upTo(3);
    server.suspend();
    await until(() => !client.isUp(server.local));
    client.connect(server.local);
    await until(() => kindsOf(client).includes('refused'));
    server.resume();
    await upTo(4);
    const reasons = ({ events }) => [...new Set(events.map(({ reason }) => reason).filter(Boolean))];
    const ports = new Set(server.events.map(({ peer }) => peer.port));
    return {
      atServer: reasons(server),
      atClient: reasons(client),
      keepsPort: ports.size === 1 && ports.has(client.local.port),
    };
  });

export const directM3ua = () =>
  onBench('m3ua', '::1', async ({ driver, open, until }) => {
    const lanes = new Set();
    driver.tap = ({ direction, bytes, stream, ppid }) =>
      direction === 'received' && lanes.add(`${bytes[2] === 1 ? 'DATA' : 'management'} ${stream} ${ppid}`);
    const link = { m3ua: { exchange: 'double', heartbeat: 0 } };
    const [server, client] = [
      await open('server', { link, local: { pointCode: 1 } }),
      await open('gateway', { link, local: { pointCode: 7 } }),
    ];
    server.receiver = (bytes, from) => server.send(bytes, from);
    const sent = patterned(65_507);
    client.send(sent, server.local);
    await until(() => client.messages.length === 1);
    const [{ bytes, from }] = client.messages;
    return { isSame: bytes.equals(sent), from: from.pointCode, lanes: [...lanes].sort() };
  });
