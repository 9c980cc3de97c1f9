import t from 'tap';
import { openDriver } from '../surface/net.js';
import { HAS_IP6, NOT_LINUX } from './host.js';

async function opened(t, name) {
  const driver = await openDriver(name);
  t.teardown(() => driver.close());
  return driver;
}

for (const name of ['linux', 'portable']) {
  for (const ip of ['127.0.0.1', '::1']) {
    const skip = (name === 'linux' && NOT_LINUX) || (ip === '::1' && !HAS_IP6 && 'needs IPv6 on loopback');
    t.test(`the ${name} driver carries datagrams of any size on ${ip}`, { skip }, async (t) => {
      const driver = await opened(t, name);
      const [client, server] = [
        await driver.openUdp({ ip, port: 0 }, 'quiet'),
        await driver.openUdp({ ip, port: 0 }, 'busy'),
      ];
      const echoed = [];
      server.receiver = (bytes, from) => server.send(bytes, from);
      client.receiver = (bytes, from) => echoed.push({ bytes: Buffer.from(bytes), from });
      const sent = [0, 1, 1500, 65_507].map((size) => Buffer.alloc(size, size % 251));
      sent.forEach((bytes) => client.send(bytes, server.local));
      client.send(Buffer.of(1), { ip, port: 0 });
      await driver.run(() => (echoed.length < sent.length ? Infinity : undefined));
      t.same(
        echoed,
        sent.map((bytes) => ({ bytes, from: server.local })),
      );
      t.equal(driver.sendFailures.count, 1, 'and counts the one that could not be sent');
      await t.rejects(driver.openUdp(server.local, 'quiet'), { code: 'EADDRINUSE' });
    });
  }
}

t.test('the Linux driver counts what its full sockets dropped', { skip: NOT_LINUX }, async (t) => {
  const driver = await opened(t, 'linux');
  const socket = await driver.openUdp({ ip: '127.0.0.1', port: 0 }, 'quiet');
  let received = 0;
  socket.receiver = () => received++;
  for (let count = 0; count < 500; count++) socket.send(Buffer.alloc(60_000), socket.local);
  const drops = driver.receiveDrops();
  await driver.run(() => (received + drops < 500 ? Infinity : undefined));
  t.ok(drops > 0 && received > 0);
});
