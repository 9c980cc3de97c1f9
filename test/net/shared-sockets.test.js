// UDP sockets that serve many gateways.
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import t from 'tap';
import { read } from '../capture/build.js';
import { freeUrl, profileFile } from '../support/cli.js';
import { testWithPeer } from '../support/conditions.js';
import { NO_NAMESPACE, withOwnLoopback } from '../support/own-loopback.js';
import { hasCommand, MCSTORM, projectPath, scratchDirectory, start } from '../support/processes.js';
import { closeShared, keyOf, openDriver, openShared } from '../surface/net.js';
import { clock } from '../surface/support.js';
import { HAS_IP6, NOT_LINUX } from './host.js';
import { sharedFor } from './shared.js';

const onLinux = { skip: NOT_LINUX };
const limited = (limit, ...args) => ['sh', '-c', `ulimit -n ${limit} && exec "$@"`, 'sh', ...MCSTORM, ...args];

t.setTimeout(120_000);

/** An MSC Server that shares no code with mcstorm. It notes where each message came from, and audits each gateway. */
async function plainServer(t) {
  const socket = createSocket({ type: 'udp4', recvBufferSize: 1 << 21 });
  const [registered, audited] = [new Map(), new Map()];
  socket.on('message', (bytes, { address, port }) => {
    const [, version, mid, kind, id] = /^!\/(\d) (\S+)\s+([TP])=(\d+)/.exec(bytes);
    const send = (text) => socket.send(`!/${version} <msc> ${text}`, port, address);
    (kind === 'T' ? registered : audited).set(mid, `${address}:${port}`);
    if (kind === 'P') return;
    send(`P=${id}{C=-{SC=ROOT{SV{V=1}}}}`);
    send('T=1{C=-{AV=ROOT{AT{}}}}');
  });
  await once(socket.bind(0, '127.0.0.1'), 'listening');
  t.teardown(() => socket.close());
  return { registered, audited, url: `udp://127.0.0.1:${socket.address().port}` };
}

for (const hasPorts of [true, false]) {
  const title = `600 gateways on ${hasPorts ? 'two given' : 'free'} ports keep their addresses with 256 descriptors`;
  t.test(title, onLinux, async (t) => {
    const { registered, audited, url } = await plainServer(t);
    const ports = hasPorts ? [(await freeUrl()).port, (await freeUrl()).port] : undefined;
    const addresses = ['127.1.0.1-127.1.0.200', '127.0.9.1-127.0.9.101'];
    const gateways = { count: 600, version: 1, register: 'once', mid: '<g{n}>', addresses, ports };
    const profile = profileFile({
      encoding: 'compact',
      workers: 2,
      gateways,
      stages: [{ rate: 1000, duration: '1s' }],
    });
    const out = scratchDirectory();
    const command = limited(256, 'run', profile, '--target', url, '--pcap', '--json', '--quiet', '--out', out);
    const { stdout, stderr } = await start(command).done;
    t.match(JSON.parse(stdout), { gateways: { registered: 600 }, generator: { receiveDrops: 0 } }, stderr);
    const places = Array.from({ length: 600 }, (_, index) => registered.get(`<g${index + 1}>`));
    const ipOf = (index) => (index < 200 ? `127.1.0.${index + 1}` : `127.0.9.${index - 199}`);
    const expected = (place, index) =>
      `${ipOf(index % 301)}:${ports?.[Math.floor(index / 301)] ?? place.split(':')[1]}`;
    t.same(places, places.map(expected));
    t.equal(new Set(places).size, 600);
    t.same([...audited].sort(), [...registered].sort(), 'each answers what is sent to its address');
    const captured = { source: new Set(), destination: new Set() };
    for (const item of read(readFileSync(join(out, 'capture.pcapng'))).payloads)
      for (const side of ['source', 'destination']) captured[side].add(`${item[side].ip}:${item[side].port}`);
    t.ok(places.every((place) => captured.source.has(place) && captured.destination.has(place)));
  });
}

t.test('a run that cannot share says why it has too few descriptors', onLinux, async (t) => {
  const { url, port } = await freeUrl();
  const profile = profileFile({ workers: 1, gateways: { count: 500, addresses: '127.1.0.0/16', ports: port } });
  const { code, stderr } = await start(limited(256, 'run', profile, '--target', url), { cwd: scratchDirectory() }).done;
  t.match([code, stderr], [2, /500 gateways need \d+ file descriptors.*the target is on this host and uses port/s]);
});

t.test('gateways keep sockets of their own where a shared one could be in the way', onLinux, async (t) => {
  const { url, port } = await freeUrl();
  const gateways = { count: 100, addresses: '127.1.0.0/16', ports: port };
  const socketsFor = async (keys, request) => {
    const { descriptors, close } = await sharedFor({ gateways, ...keys }, request);
    close();
    return new Set(descriptors?.filter(Boolean)).size;
  };
  t.ok((await socketsFor({ workers: 3 })) % 3 === 0 && (await socketsFor({ workers: 3 })) > 0);
  t.equal(await socketsFor({ target: url }), 0, 'the target may yet have to bind that port');
  t.equal(await socketsFor({}, { shard: { index: 0, count: 2 } }), 0, 'so may another shard');
  t.equal(await socketsFor({ gateways: { ...gateways, count: 10 } }), 0, 'a few gateways gain nothing');
  t.equal(await socketsFor({ driver: 'portable' }), 0);
  const other = createSocket('udp4');
  await once(other.bind(port, '127.0.0.9'), 'listening');
  t.equal(await socketsFor({ workers: 2 }), 0, 'another program has the port');
  other.close();
});

/** Opens `count` sockets on one port, and deals the addresses out among them. */
async function joined(t, ips, count) {
  const steered = ips.map((ip, index) => ({ key: keyOf(ip), socket: index % count }));
  const { fds } = openShared({ isIp6: ips[0].includes(':'), port: 0, isLoopbackOnly: true }, count, steered);
  const driver = await openDriver('linux');
  t.teardown(() => (driver.close(), closeShared(fds)));
  const members = ips.map((ip, index) => driver.joinUdp(fds[index % count], ip));
  return { driver, members };
}

for (const [ips, count] of [
  [['127.3.0.9', '127.1.0.1', '127.1.0.4', '127.1.0.7', '127.1.0.10', '127.1.0.11', '127.200.1.1', '127.1.0.2'], 5],
  [['::1'], 2],
]) {
  const skip = NOT_LINUX || (ips[0] === '::1' && !HAS_IP6 && 'needs IPv6 on loopback');
  t.test(`the kernel sorts ${ips} among ${count} sockets, and stamps each datagram`, { skip }, async (t) => {
    const { driver, members } = await joined(t, ips, count);
    const heard = [];
    for (const member of members)
      member.receiver = (bytes, from) =>
        heard.push([member.local.ip, String(Buffer.from(bytes)), from, driver.waited() > 25]);
    // The kernel takes a moment to start stamping.
    await sleep(100);
    const next = (index) => members[(index + 1) % members.length];
    driver.batching(() => {
      if (ips[0] !== '::1') members[0].send(Buffer.from('for nobody'), { ...members[0].local, ip: '127.1.0.3' });
      members.forEach((_, index) => next(index).send(Buffer.from(ips[index]), members[index].local));
    })(0);
    await sleep(50);
    const end = clock() + 5000;
    await driver.run((now) => (heard.length < ips.length && now < end ? end : undefined));
    t.same(heard.sort(), ips.map((ip, index) => [ip, ip, next(index).local, true]).sort());
  });
}

t.test('what a full shared socket drops, and a send that fails, are counted', onLinux, async (t) => {
  const { driver, members } = await joined(t, ['127.1.0.1', '127.1.0.2'], 1);
  let received = 0;
  members[1].receiver = () => received++;
  driver.batching(() => {
    for (const port of [1, 0, 1]) members[0].send(Buffer.of(1), { ...members[1].local, ...(port === 0 && { port }) });
    for (let count = 0; count < 1000; count++) members[0].send(Buffer.alloc(60_000), members[1].local);
  })(0);
  const drops = driver.receiveDrops();
  const end = clock() + 5000;
  await driver.run((now) => (received + drops < 1002 && now < end ? end : undefined));
  t.same([drops > 0, received + drops, driver.sendFailures.count], [true, 1002, 1]);
});

const NO_TWO_NAMESPACES = NO_NAMESPACE || (!hasCommand('nsenter') && 'needs nsenter');

testWithPeer(t, NO_TWO_NAMESPACES, 'without --allow-remote it hears nothing from outside loopback', async (t) => {
  // The far namespace has no loopback, and route_localnet lets it reach even our loopback addresses over the wire.
  const script = `
    set -e
    mkfifo ready
    unshare --net sh -c 'echo >ready; exec sleep 60' >/dev/null 2>&1 & far=$!
    trap 'kill $far' EXIT
    read line <ready
    ip link add near type veth peer name far netns $far
    ip address add 192.0.2.1/24 dev near
    ip link set near up
    ip route add local 198.51.100.0/24 dev lo
    echo 1 >/proc/sys/net/ipv4/conf/near/route_localnet
    nsenter --net --target $far sh -ec '
      echo 1 >/proc/sys/net/ipv4/conf/far/route_localnet
      ip address add 192.0.2.2/24 dev far
      ip link set far up
      ip route add default via 192.0.2.1'
    "$@" nsenter --net --target $far`;
  const command = ['sh', '-c', script, 'sh', process.execPath, projectPath('test/net/shared-scene.js')];
  const { stdout, stderr } = await start(withOwnLoopback(command), { cwd: scratchDirectory() }).done;
  t.equal(stderr, '');
  t.same(JSON.parse(stdout), {
    guarded: ['from loopback'],
    unguarded: ['127.1.0.1', '192.0.2.1'],
    allowed: ['198.51.100.1'],
    sharesUnallowed: false,
    drops: 0,
  });
});
