import { setTimeout as sleep } from 'node:timers/promises';
import t from 'tap';
import { Recorder } from '../../dist/load/recorder.js';
import { DEFAULT_LINK } from '../../dist/net/link-settings.js';
import { openDriver } from '../../dist/net/open-driver.js';
import { openEnd } from '../../dist/net/open-end.js';
import { clock } from '../../dist/support/clock.js';
import { Admission, NO_IMPAIRMENT } from '../../dist/transaction/impairment.js';
import { TransactionLayer } from '../../dist/transaction/layer.js';
import { DEFAULT_SETTINGS } from '../../dist/transaction/settings.js';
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
  const recorder = new Recorder(
    () => now,
    () => 1.5,
  );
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
  layer.waited = () => 2;
  new Admission(layer, { ...NO_IMPAIRMENT, delay: 5 }).admit({ serve: () => undefined }, {}, 100);
  t.equal(layer.timers.nextDeadline(), 103);
});
