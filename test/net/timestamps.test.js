import { setTimeout as sleep } from 'node:timers/promises';
import t from 'tap';
import { DEFAULT_LINK, openDriver, openEnd } from '../surface/net.js';
import { Recorder } from '../surface/runtime.js';
import { clock } from '../surface/support.js';
import { Admission, DEFAULT_SETTINGS, NO_IMPAIRMENT, plainTimes, TransactionLayer } from '../surface/transaction.js';
import { NOT_LINUX } from './host.js';

const PAUSE_MS = 100;

for (const transport of ['udp', 'tcp']) {
  t.test(`the kernel tells how long a message waited for us, on ${transport}`, { skip: NOT_LINUX }, async (t) => {
    const driver = await openDriver('linux');
    t.teardown(() => driver.close());
    const spec = { transport, link: DEFAULT_LINK, holdFor: 5000, local: { ip: '127.0.0.1', port: 0 } };
    const [server, gateway] = [await openEnd(driver, 'server', spec), await openEnd(driver, 'gateway', spec)];
    let arrivedAt;
    server.receiver = (_bytes, _from, now) => (arrivedAt = now - driver.waited());
    const exchange = async () => {
      arrivedAt = undefined;
      const sentAt = clock();
      gateway.send(Buffer.from('hello'), server.local);
      await sleep(PAUSE_MS);
      const readFrom = clock();
      await driver.run(() => (arrivedAt === undefined ? Infinity : undefined));
      return { sentAt, readFrom };
    };
    // The first opens the connection, and the kernel takes a moment to start stamping.
    await exchange();
    await sleep(PAUSE_MS);
    const { sentAt, readFrom } = await exchange();
    t.ok(arrivedAt >= sentAt - 0.1 && arrivedAt < readFrom - PAUSE_MS / 2, { sentAt, arrivedAt, readFrom });
    t.equal(driver.waited(), 0, 'and nothing waits between messages');
  });
}

t.test("that wait is left out of the target's latency, and added to our own time to answer", async (t) => {
  let now = 1;
  const recorder = new Recorder(() => now, { ...plainTimes(() => now), waited: () => 1.5 });
  const measurement = recorder.begin('register', 0.75, 1);
  measurement.answered((now = 3));
  recorder.served('audit-root', { receivedAt: 2.75 }, { actions: [] });
  t.match(recorder.take(), {
    series: [{ latency: { valueSteps: [750] }, serviceTime: { valueSteps: [500] } }],
    provoked: [{ answerTime: { valueSteps: [1750] } }],
  });
});

t.test('a set delay runs from when the request arrived', async (t) => {
  const layer = new TransactionLayer(DEFAULT_SETTINGS, () => 0, { note: () => undefined });
  layer.times = { waited: () => 2 };
  new Admission(layer, { ...NO_IMPAIRMENT, delay: 5 }).admit(
    { serve: () => undefined, account: { bytes: 0 } },
    {},
    100,
  );
  t.equal(layer.timers.nextDeadline(), 103);
});

t.test('what a batch sets off leaves in order, and is timed as it leaves', { skip: NOT_LINUX }, async (t) => {
  const driver = await openDriver('linux');
  t.teardown(() => driver.close());
  const open = () => driver.openUdp({ ip: '127.0.0.1', port: 0 }, 'busy');
  const [server, gateway] = [await open(), await open()];
  // Together they are more than is ever held.
  const sizes = [1, 9000, 2, 60_000, 3, 4];
  const [asked, sent, received] = [[], [], []];
  server.receiver = ([index], from) => {
    asked.push(clock());
    driver.whenSent({ sent: (at) => sent.push(at) });
    server.send(Buffer.alloc(sizes[index], index), from);
    if (index === sizes.length - 1) server.close();
  };
  gateway.receiver = (bytes) => received.push(Buffer.from(bytes));
  for (const index of [...sizes.keys(), 0]) gateway.send(Buffer.of(index), server.local);
  await sleep(PAUSE_MS);
  const end = clock() + 5000;
  await driver.run((now) => (received.length < sizes.length && now < end ? end : undefined));
  t.ok(
    sizes.every((size, index) => received[index].equals(Buffer.alloc(size, index))),
    'even from a socket that has closed since',
  );
  t.equal(asked.length, sizes.length, 'which gets no more');
  t.ok(sent[0] > asked[3], 'the first waited for the others');
  t.equal(sent.length, asked.length, 'each is told when it left');
  t.ok(sent.every((at, index) => at >= asked[index] && at >= (sent[index - 1] ?? 0)));
});

t.test('so a request that was held is not charged to the target', async (t) => {
  const listeners = [];
  const recorder = new Recorder(() => 1, { waited: () => 0, whenSent: (listener) => listeners.push(listener) });
  const measurements = [recorder.begin('unplanned', 1, 1), recorder.begin('planned', 0.75, 1)];
  for (const listener of listeners) listener.sent(1.5);
  for (const measurement of measurements) measurement.answered(2);
  t.same(
    recorder.take().series.map((series) => ['latency', 'serviceTime', 'sendLag'].map((key) => series[key].valueSteps)),
    [
      [[500], [500], []],
      [[1250], [500], [750]],
    ],
  );
});

t.test('one that is refused before it has left is timed from its beginning', async (t) => {
  const recorder = new Recorder(() => 1000, { waited: () => 0, whenSent: () => undefined });
  recorder.begin('register', 1000, 1000).rejected({ code: 400 }, 1000.25, false);
  t.same(recorder.take().series[0].serviceTime.valueSteps, [250]);
});
