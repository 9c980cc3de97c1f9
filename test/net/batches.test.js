// The Linux driver's batches, through io_uring and with a call for each datagram.
import { readdirSync, readFileSync, readlinkSync } from 'node:fs';
import t from 'tap';
import { openDriver } from '../surface/net.js';
import { clock } from '../surface/support.js';
import { benchOn, patterned } from './ends.js';
import { HAS_IP6, NOT_LINUX } from './host.js';

function openRings() {
  const targetOf = (fd) => {
    try {
      return readlinkSync(`/proc/self/fd/${fd}`);
    } catch {
      return 'the listing itself';
    }
  };
  const mapped = readFileSync('/proc/self/maps', 'utf8').split('[io_uring]').length - 1;
  return { open: readdirSync('/proc/self/fd').filter((fd) => targetOf(fd).includes('io_uring')).length, mapped };
}

async function opened(t, setting) {
  process.env.MCSTORM_IO_URING = setting;
  const driver = await openDriver('linux');
  t.teardown(() => driver.close());
  const open = (load, ip = '127.0.0.1') => driver.openUdp({ ip, port: 0 }, load);
  const until = (isDone, end = clock() + 10_000) => driver.run((now) => (isDone() || now > end ? undefined : end));
  return { driver, open, until };
}

for (const [way, setting] of Object.entries({ 'by default': '', 'without io_uring': '0' })) {
  t.test(`${way}, each of many sockets gets its own replies, in order`, { skip: NOT_LINUX }, async (t) => {
    const { driver, open, until } = await opened(t, setting);
    const ips = HAS_IP6 ? ['127.0.0.1', '::1'] : ['127.0.0.1'];
    const servers = await Promise.all(ips.map((ip) => open('busy', ip)));
    for (const server of servers) server.receiver = (bytes, from) => server.send(bytes, from);
    const [gateways, rounds] = [50, 20];
    const heard = Array.from({ length: gateways }, () => []);
    const text = (gateway, round) => `${gateway}.${round}`.padEnd(7 * round);
    for (const [gateway, list] of heard.entries()) {
      const { local } = servers[gateway % ips.length];
      const socket = await open('quiet', local.ip);
      socket.receiver = (bytes, from) => {
        if (list.push([String(Buffer.from(bytes)), from]) < rounds)
          socket.send(Buffer.from(text(gateway, list.length)), local);
      };
      socket.send(Buffer.from(text(gateway, 0)), local);
    }
    await until(() => heard.every(({ length }) => length === rounds));
    const expected = (gateway, round) => [text(gateway, round), servers[gateway % ips.length].local];
    t.same(
      heard,
      heard.map((_, gateway) => Array.from({ length: rounds }, (_, round) => expected(gateway, round))),
    );
    t.equal(driver.sendFailures.count, 0);
  });

  t.test(`${way}, a send that fails is counted, and the others leave`, { skip: NOT_LINUX }, async (t) => {
    const { driver, open, until } = await opened(t, setting);
    const [server, gateway] = [await open('busy'), await open('busy')];
    const [received, times] = [[], []];
    // More than fit in one run.
    const numbers = Array.from({ length: 100 }, (_, number) => number);
    server.receiver = ([isFirst], from) => {
      for (const number of isFirst ? numbers : []) {
        driver.whenSent({ sent: (at) => times.push(at) });
        server.send(Buffer.of(number), number % 10 === 3 ? { ...from, port: 0 } : from);
      }
    };
    gateway.receiver = ([number]) => received.push(number);
    const start = clock();
    for (const isFirst of [1, 0]) gateway.send(Buffer.of(isFirst), server.local);
    await until(() => received.length === 90);
    t.same(
      received,
      numbers.filter((number) => number % 10 !== 3),
    );
    t.same([driver.sendFailures.count, driver.sendFailures.code], [10, 'EINVAL']);
    t.ok(times.length === 100 && times.every((at, index) => at > (times[index - 1] ?? start) && at < clock()));
  });

  t.test(`${way}, what a batching turn sends has left when it is over`, { skip: NOT_LINUX }, async (t) => {
    const { driver, open, until } = await opened(t, setting);
    const socket = await open('quiet');
    const received = [];
    socket.receiver = ([number]) => received.push(number);
    const turn = driver.batching((now) => {
      for (const number of [1, 2, 3]) socket.send(Buffer.of(number), socket.local);
      return now + 1;
    });
    t.equal(turn(5), 6);
    await until(() => received.length === 3);
    t.same(received, [1, 2, 3]);
  });

  t.test(`${way}, a socket that another's message closes gets no more`, { skip: NOT_LINUX }, async (t) => {
    const { open, until } = await opened(t, setting);
    const sockets = [await open('quiet'), await open('quiet'), await open('quiet')];
    let received = 0;
    for (const socket of sockets) {
      socket.receiver = () => {
        received++;
        for (const each of sockets) each.close();
      };
      socket.send(Buffer.of(1), socket.local);
    }
    await until(() => received > 0);
    t.equal(received, 1);
  });

  t.test(`${way}, batches on connections keep each stream whole when buffers fill`, { skip: NOT_LINUX }, async (t) => {
    const { driver } = await opened(t, setting);
    const { open, until, counts } = benchOn(driver, 'tcp');
    const server = await open('server');
    const clients = [];
    while (clients.length < 3) clients.push(await open('gateway', { link: { sendBuffer: 20e6 } }));
    for (const client of clients) client.connect(server.local);
    await until(() => clients.every((client) => client.isUp(server.local)));
    const sent = clients.map(() => []);
    const times = [];
    const messages = [1, 3001, 70, 5003, 16_381].map(patterned);
    // Runs of one, two and three messages for each connection, until the kernel has refused many.
    driver.batching(() => {
      for (let count = 0; !(counts.backPressure > 100); count++) {
        const index = [0, 1, 1, 2, 0, 0, 0][count % 7];
        driver.whenSent({ sent: (at) => times.push(at) });
        sent[index].push(messages[count % 5]);
        clients[index].send(messages[count % 5], server.local);
      }
    })(0);
    await until(() => server.messages.length === sent.flat().length);
    for (const [index, { local }] of clients.entries()) {
      const heard = server.messages.filter(({ from }) => from.port === local.port);
      t.ok(heard.length === sent[index].length && heard.every(({ bytes }, at) => bytes.equals(sent[index][at])));
    }
    t.ok(times.length === sent.flat().length && times.every((at, index) => at >= (times[index - 1] ?? 0)));
  });

  t.test(`${way}, messages that leave in one write are timed before it`, { skip: NOT_LINUX }, async (t) => {
    const { driver } = await opened(t, setting);
    const { open, until } = benchOn(driver, 'tcp');
    const [server, client] = [await open('server'), await open('gateway')];
    client.connect(server.local);
    await until(() => client.isUp(server.local));
    const queued = [];
    const port = server.local.port.toString(16).toUpperCase().padStart(4, '0');
    const readable = () =>
      parseInt(new RegExp(`:${port} \\S+ 01 \\w+:(\\w+)`).exec(readFileSync('/proc/net/tcp', 'latin1'))[1], 16);
    driver.batching(() => {
      for (let count = 0; count < 3; count++) {
        driver.whenSent({ sent: () => queued.push(readable()) });
        client.send(patterned(70), server.local);
      }
    })(0);
    t.same(queued, [0, 0, 0], 'the peer has no byte yet');
  });

  t.test(`${way}, a connection that closes sends what it holds, and reads no more`, { skip: NOT_LINUX }, async (t) => {
    const { driver } = await opened(t, setting);
    const { open, until } = benchOn(driver, 'tcp');
    const [server, ...clients] = [await open('server'), await open('gateway'), await open('gateway')];
    for (const client of clients) client.connect(server.local);
    await until(() => clients.every((client) => client.isUp(server.local) && server.isUp(client.local)));
    let received = 0;
    server.receiver = (bytes, from) => {
      received++;
      server.send(bytes, from);
      server.drop('orderly');
    };
    for (const client of clients) client.send(Buffer.from('last'), server.local);
    await until(() => clients.every((client) => !client.isUp(server.local)));
    t.same([received, clients.flatMap(({ messages }) => messages.map(({ bytes }) => String(bytes)))], [1, ['last']]);
  });
}

t.test('between close deadlines datagrams are still read, and the waits are idle', { skip: NOT_LINUX }, async (t) => {
  const { driver, open } = await opened(t, '');
  const socket = await open('quiet');
  let [received, turns] = [0, 0];
  socket.receiver = () => received++;
  await driver.run((now) => {
    if (++turns % 100 === 0) socket.send(Buffer.of(1), socket.local);
    return received < 50 && turns < 6000 ? now + 0.02 : undefined;
  });
  t.equal(received, 50);
  t.ok(driver.idleTime() > 0);
});

t.test('closed sockets do not lengthen the time that a late worker leaves reading', { skip: NOT_LINUX }, async (t) => {
  const { driver, open } = await opened(t, '');
  const socket = await open('quiet');
  for (let count = 0; count < 20; count++) (await open('quiet')).close();
  let [turns, isRead] = [0, false];
  socket.receiver = () => (isRead = true);
  await driver.run((now) => {
    if (turns++ === 0) socket.send(Buffer.of(1), socket.local);
    return isRead || turns > 1000 ? undefined : now - 1;
  });
  t.ok(isRead && turns < 20, `read after ${turns} turns`);
});

t.test('a ring is given back with its driver, and can be turned off', { skip: NOT_LINUX }, async (t) => {
  const before = openRings();
  await opened(t, '0');
  t.same(openRings(), before);
  const { driver } = await opened(t, '');
  if (openRings().open === before.open) return t.pass('its release', { skip: 'this kernel does not allow io_uring' });
  driver.close();
  t.same(openRings(), before);
});
