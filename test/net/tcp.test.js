import { once } from 'node:events';
import { createServer } from 'node:net';
import t from 'tap';
import { clock } from '../surface/support.js';
import { HAS_IP6, NOT_LINUX } from './host.js';
import { kindsOf, openBench, patterned } from './ends.js';

/** A server that is none of ours. */
async function plainServer(t, onSocket) {
  const sockets = [];
  const server = createServer({ noDelay: true }, (socket) =>
    onSocket(
      socket.on('error', () => {}),
      sockets.push(socket),
    ),
  );
  await once(server.listen(0, '127.0.0.1'), 'listening');
  t.teardown(() => (sockets.forEach((socket) => socket.destroy()), server.close()));
  return { ip: '127.0.0.1', port: server.address().port };
}

for (const name of ['linux', 'portable']) {
  const test = (title, body, ip = '127.0.0.1') => {
    const skip = (name === 'linux' && NOT_LINUX) || (ip === '::1' && !HAS_IP6 && 'needs IPv6 on loopback');
    t.test(`${name} driver: ${title}`, { skip }, async (t) => {
      const bench = await openBench(name, 'tcp', ip);
      t.teardown(() => bench.driver.close());
      await body(t, bench);
    });
  };

  test('a server bounds its connections, and the size and age of unfinished messages', async (t, bench) => {
    const { driver, open, until, counts, details } = bench;
    const server = await open('server', { maxLinks: 520 });
    const clients = [];
    for (let index = 0; index < 521; index++) clients.push(await open('gateway'));
    for (const client of clients.slice(0, 520)) client.sendRaw(Buffer.from([3, 0, 255, 255, 1]), server.local);
    await until(() => counts.linkFault === 8);
    t.match(details.linkFault, /peers left 32 MiB of messages unfinished/);
    server.spec.maxLinks = 512;
    clients[520].connect(server.local);
    await until(() => counts.limitReached > 0);
    t.match(details.limitReached, /^limits.memory allows 512 connections/);
    t.equal(counts.linkFault, 8, 'the others have time left');
    clients.forEach((client) => client.close());
    driver.timers.expireUntil(clock() + 60_001);
    t.same([counts.linkFault, /unfinished for 60 s/.test(details.linkFault)], [520, true]);
  });

  for (const ip of ['127.0.0.1', '::1']) {
    const echo = async (t, { driver, open, until, setUps, counts }) => {
      const tapped = [];
      driver.tap = ({ direction, local, bytes }) => tapped.push({ direction, port: local.port, length: bytes.length });
      const [server, client] = [await open('server'), await open('gateway')];
      server.receiver = (bytes, from) => server.send(bytes, from);
      const sent = [1, 1500, 65_531].map(patterned);
      for (const bytes of [...sent, patterned(65_532)]) client.send(bytes, server.local);
      await until(() => client.messages.length === sent.length);
      t.ok(client.messages.every(({ bytes }, index) => bytes.equals(sent[index])));
      t.same([client.messages[0].from, server.events[0].peer], [server.local, client.local]);
      t.same([setUps.length, counts.linkFault], [1, 1], 'the set-up is timed, and what fits no TPKT is counted');
      const heard = tapped.filter(({ direction, port }) => direction === 'received' && port === client.local.port);
      t.same(
        heard.map(({ length }) => length),
        [5, 1504, 65_535],
        'the tap has whole packets',
      );
      await t.rejects(open('server', { local: server.local }), { code: 'EADDRINUSE' });
    };
    test(`carries messages of any size on ${ip}`, echo, ip);
  }

  test('reads packets that come a byte at a time, merged, or empty', async (t, { open, until }) => {
    const peer = await plainServer(t, async (socket) => {
      for (const byte of Buffer.from('\x03\0\0\x06ab'))
        await new Promise((resolve) => socket.write(Buffer.of(byte), () => setTimeout(resolve, 5)));
      socket.write('\x03\0\0\x04\x03\0\0\x05c\x03\0\0\x05d\x03\0\0\x09half');
    });
    const client = await open('gateway');
    client.connect(peer);
    await until(() => client.messages.length === 3);
    t.same([client.messages.map(({ bytes }) => String(bytes)), kindsOf(client)], [['ab', 'c', 'd'], ['up']]);
  });

  test('drops a peer that sends no TPKT, and starts the next connection clean', async (t, { open, until }) => {
    const answers = ['HTTP/1.1 400', '\x03\0\0\x09ha', '\x03\0\0\x06ok'];
    const peer = await plainServer(t, (socket, count) => socket[count === 2 ? 'end' : 'write'](answers[count - 1]));
    const client = await open('gateway');
    await until(() => (client.connect(peer), client.messages.length > 0));
    t.match(client.events[1], { kind: 'down', reason: /other than TPKT \(48545450/ });
    t.same(
      client.messages.map(({ bytes }) => String(bytes)),
      ['ok'],
    );
  });

  test('counts back-pressure from a peer that does not read, and keeps its queue bounded', async (t, {
    open,
    until,
    counts,
  }) => {
    let socket;
    const peer = await plainServer(t, (each) => (socket = each.pause()));
    const client = await open('gateway', { link: { sendBuffer: 200_000 } });
    client.connect(peer);
    await until(() => socket && client.isUp(peer));
    const message = patterned(50_001);
    for (let count = 0; count < 1000; count++) client.send(message, peer);
    t.ok(counts.backPressure >= 3 && counts.backPressure <= 4, 'as many wait as the buffer holds');
    t.ok(counts.linkOverflow > 500);
    const chunks = [];
    socket.on('data', (chunk) => chunks.push(chunk)).resume();
    const expected = Buffer.concat(Array(1000 - counts.linkOverflow).fill(client.frame(message, peer)));
    await until(() => socket.bytesRead >= expected.length);
    t.ok(Buffer.concat(chunks).equals(expected), 'every message that was kept arrives whole');
  });

  test('backs off while it is refused, and delivers what is not stale', async (t, { open, until, counts }) => {
    const server = await open('server');
    server.suspend();
    const client = await open('gateway', { link: { backOff: { first: 20, max: 160 } } });
    const hasty = await open('gateway', { holdFor: 1 });
    for (const end of [client, hasty]) end.send(Buffer.from('held'), server.local);
    await until(() => client.events.length >= 6 && counts.noLink === 1);
    const waits = client.events.slice(1, 6).map(({ at }, index) => at - client.events[index].at);
    t.ok(
      waits.every((wait, index) => wait >= [10, 20, 40, 80, 80][index]),
      `waits of ${waits}`,
    );
    t.equal(client.events[0].reason, 'the connection was refused');
    server.resume();
    await until(() => server.messages.length > 0);
    t.same(server.messages, [{ bytes: Buffer.from('held'), from: client.local }]);
    t.notOk(kindsOf(hasty).includes('up'), 'with nothing left to send, the other gave up');
  });

  test('keeps its port through any end of a connection', async (t, { open, until }) => {
    const [server, client] = [await open('server'), await open('gateway')];
    const ends = [
      () => client.drop('abort'),
      () => client.drop('orderly'),
      () => server.drop('abort'),
      () => server.drop('orderly'),
    ];
    for (const [index, end] of ends.entries()) {
      client.send(Buffer.of(index), server.local);
      await until(() => server.messages.length > index);
      end();
      await until(() => !client.isUp(server.local) && !server.isUp(client.local));
    }
    const reasons = ({ events }) => events.filter(({ kind }) => kind === 'down').map(({ reason }) => reason);
    const both = ['the peer aborted the connection', 'the peer closed the connection'];
    t.same([reasons(server), reasons(client)], [both, both]);
    // The next run finds the port in TIME_WAIT.
    client.send(Buffer.of(4), server.local);
    await until(() => server.messages.length === 5);
    client.close();
    await until(() => !server.isUp(client.local));
    (await open('gateway', { local: client.local })).send(Buffer.of(5), server.local);
    await until(() => server.messages.length === 6);
    t.same(
      server.messages.map(({ from }) => from),
      Array(6).fill(client.local),
    );
  });

  test('reaches two servers from one port, and sends raw bytes as they are', async (t, { open, until }) => {
    const [first, second, client] = [await open('server'), await open('server'), await open('gateway')];
    const frame = client.frame(Buffer.from('raw'), second.local);
    client.send(Buffer.from('one'), first.local);
    for (const part of [frame.subarray(0, 3), frame.subarray(3)]) client.sendRaw(part, second.local);
    await until(() => first.messages.length + second.messages.length === 2);
    t.same(second.messages, [{ bytes: Buffer.from('raw'), from: client.local }]);
  });
}
