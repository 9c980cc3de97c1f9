// Peak memory under each flood, and how a well-behaved peer is served meanwhile. MCSTORM_FLOOD picks floods by name.
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { connect } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { mcstorm, profileFile, startRun } from '../test/support/cli.js';
import { GATEWAY_FLOODS, MSC_FLOODS } from '../test/support/floods.js';
import { printTable, watchPeak } from './support.js';

const SECONDS = Number(process.env.MCSTORM_FLOOD_SECONDS ?? 12);
const TARGET_MEGABYTES = 400;
const FLOODED = 10;
const REGISTER = 'C=-{SC=ROOT{SV{MT=RS,RE="901",V=3}}}';

/** A socket that sends one transaction at a time to each port. `onRequest` gets what the other side asks. */
async function openPeer(onRequest = () => {}) {
  const socket = createSocket({ type: 'udp4', recvBufferSize: 1 << 22 });
  const waiting = new Map();
  const send = (mid, body, port) => socket.send(`!/3 ${mid} ${body}`, port, '127.0.0.1');
  socket.on('message', (bytes, { port }) => {
    const text = bytes.toString('latin1');
    for (const [, id] of text.matchAll(/[\n}]P=(\d+)/g)) waiting.get(`${port} ${id}`)?.(text);
    const [, id] = /\nT=(\d+)/.exec(text) ?? [];
    if (id) onRequest(text, id, port);
  });
  await once(socket.bind(0, '127.0.0.1'), 'listening');
  const ask = (mid, body, port, patience) =>
    new Promise((resolve) => {
      const key = `${port} ${/\d+/.exec(body)[0]}`;
      const finish = (reply) => (clearTimeout(timer), waiting.delete(key), resolve(reply));
      const timer = setTimeout(finish, patience);
      waiting.set(key, finish);
      send(mid, body, port);
    });
  return { send, ask, port: socket.address().port, close: () => socket.close() };
}

/** Runs the flooders side by side with a bystander, which asks ten times a second. */
async function measure(child, flooders, askAsBystander) {
  const peak = watchPeak(child);
  const end = performance.now() + 1000 * SECONDS;
  const result = { sent: 0, asked: 0, served: 0, longestMs: 0 };
  const flooding = flooders.map(async (flood) => {
    for (let n = 1; performance.now() < end; n++, result.sent++) await flood(n);
  });
  while (performance.now() < end) {
    const askedAt = performance.now();
    const reply = await askAsBystander(++result.asked);
    if (reply && !reply.includes('ER=')) result.served++;
    result.longestMs = Math.max(result.longestMs, performance.now() - askedAt);
    await sleep(100);
  }
  await Promise.all(flooding);
  peak.stop();
  child.kill('SIGTERM');
  return { ...result, megabytes: peak.megabytes() };
}

async function floodGateways({ body, gateways }) {
  const ports = new Set();
  const peer = await openPeer((text, id, port) => {
    if (ports.has(port) || !text.includes('SC=ROOT')) return;
    ports.add(port);
    peer.send('msc', `P=${id}{C=-{SC=ROOT{SV{V=3}}}}`, port);
  });
  const profile = profileFile({
    encoding: 'compact',
    workers: 1,
    drain: '0s',
    gateways: { count: FLOODED + 1, version: 3, trunks: { count: 64 }, ...gateways },
    mix: { congestion: 1 },
    stages: [{ rate: 0.01, duration: '10m' }],
  });
  const { child, done } = startRun(profile, '--target', `udp://127.0.0.1:${peer.port}`);
  await Promise.race([
    done.then(({ stderr }) => Promise.reject(new Error(stderr))),
    (async () => {
      while (ports.size <= FLOODED && child.exitCode === null) await sleep(50);
    })(),
  ]);
  const [bystander, ...others] = ports;
  const flooded = gateways?.trunks ? others.slice(0, 1) : others;
  const patience = gateways?.answer ? 20 : 1000;
  const result = await measure(
    child,
    flooded.map((port) => (n) => peer.ask('msc', body(n), port, patience)),
    (n) => peer.ask('msc', `T=${n}{C=\${A=TDM_1/1},C=*{S=TDM_1/1}}`, bystander, 10_000),
  );
  const { summary } = await done;
  peer.close();
  return { ...result, refused: summary.notices.limitReached?.count ?? 0 };
}

async function startServer(scheme, msc = {}) {
  const started = mcstorm('msc', profileFile({ msc }), '--listen', `${scheme}://127.0.0.1:0`);
  const port = Number(/:(\d+)$/.exec(await started.nextLine())[1]);
  const refused = async () =>
    Number(/^(?:limit reached|link fault) +([\d,]+)/m.exec((await started.done).stdout)?.[1].replaceAll(',', '') ?? 0);
  return { child: started.child, port, refused };
}

async function floodMsc({ body, mid = () => 'wild', msc }) {
  const { child, port, refused } = await startServer('udp', msc);
  const [wild, bystander] = [await openPeer(), await openPeer()];
  await wild.ask('wild', `T=999999999{${REGISTER}}`, port, 10_000);
  const result = await measure(child, [(n) => wild.ask(mid(n), body(n), port, msc?.answer ? 2 : 1000)], (n) =>
    bystander.ask(`tame${n}`, `T=${n}{${REGISTER}}`, port, 10_000),
  );
  for (const peer of [wild, bystander]) peer.close();
  return { ...result, refused: await refused() };
}

/** Opens up to 8,000 connections, and leaves a message of 64 kB unfinished on each. */
async function floodConnections() {
  const { child, port, refused } = await startServer('tcp');
  const sockets = [];
  const exchange = (bytes, event) =>
    new Promise((resolve) => {
      const socket = connect(port, '127.0.0.1').on('error', () => resolve());
      sockets.push(socket.once(event, (data) => resolve(data?.toString())).setTimeout(10_000, resolve));
      socket.write(bytes);
    });
  const unfinished = Buffer.alloc(65_000, Buffer.from([3, 0, 255, 255]));
  const result = await measure(child, [(n) => (n > 8000 ? sleep(1000) : exchange(unfinished, 'connect'))], (n) => {
    const text = `!/3 tame${n} T=1{${REGISTER}}`;
    return exchange(Buffer.concat([Buffer.from([3, 0, 0, 4 + text.length]), Buffer.from(text)]), 'data');
  });
  for (const socket of sockets) socket.destroy();
  return { ...result, refused: await refused() };
}

export async function benchFloods() {
  const floods = [
    ...Object.entries(GATEWAY_FLOODS).map(([name, flood]) => [`gateways: ${name}`, () => floodGateways(flood)]),
    ...Object.entries(MSC_FLOODS).map(([name, flood]) => [`MSC Server: ${name}`, () => floodMsc(flood)]),
    ['MSC Server: unfinished messages on TCP', floodConnections],
  ];
  const rows = [];
  for (const [name, flood] of floods.filter(([each]) => new RegExp(process.env.MCSTORM_FLOOD ?? '').test(each))) {
    const { sent, refused, megabytes, served, asked, longestMs } = await flood();
    const outcome = megabytes < TARGET_MEGABYTES ? 'met' : 'MISSED';
    rows.push([
      name,
      sent,
      refused,
      `${Math.round(megabytes)} MB: ${outcome}`,
      `${served} of ${asked}`,
      `${Math.round(longestMs)} ms`,
    ]);
  }
  const head = ['flood', 'sent', 'refused', `peak, at most ${TARGET_MEGABYTES} MB`, 'bystander served', 'longest wait'];
  printTable(
    `Floods of ${SECONDS} s on a whole process with one worker. Those on answer.delay wait 4 s by design`,
    head,
    rows,
  );
}
