import { spawn } from 'node:child_process';
import { rmSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import t from 'tap';
import { ManagedTarget } from '../surface/target.js';
import { fileWith, freeUrl } from '../support/cli.js';

async function started(t, settings) {
  const target = new ManagedTarget(
    { startWithin: 20_000, hangAfter: 20_000, ...settings },
    new AbortController().signal,
  );
  t.teardown(() => target.stop());
  await target.start();
  return target;
}

async function deathOf(target) {
  while (!target.death) await sleep(5);
  return target.death;
}

t.test('a process that ends is reported with its output, and a restart forgets both', async (t) => {
  const once = fileWith('');
  const target = await started(t, { start: `rm ${once} 2>/dev/null || exec sleep 60; echo bye; sleep 0.1; exit 7` });
  t.equal(await deathOf(target), "the target's process exited with status 7");
  t.equal(await target.output(), 'bye\n');
  await target.restart();
  t.strictSame([await target.output(), target.death], ['', undefined]);
});

t.test('the health command must fail twice in a row', async (t) => {
  const [healthy, hiccup] = [fileWith(''), fileWith('')];
  const health = `test -e ${healthy} && { test -e ${hiccup} || { touch ${hiccup}; false; }; }`;
  const target = await started(t, { health });
  rmSync(hiccup);
  await target.verify();
  t.equal(target.death, undefined);
  rmSync(healthy);
  await target.verify();
  t.equal(target.death, 'the health command exited with status 1');
  t.equal(target.canRestart, false);
});

t.test('a closed UDP port is a death', async (t) => {
  const target = await started(t, { udpAddress: { ip: '127.0.0.1', port: (await freeUrl()).port } });
  target.investigate(() => Buffer.from('probe'));
  t.equal(await deathOf(target), "the target's port is closed");
});

const onLinux = { skip: process.platform !== 'linux' && 'needs /proc' };

t.test('a sample adds up the memory, time and descriptors of all that a command starts', onLinux, async (t) => {
  const script = `globalThis.kept = Buffer.alloc(2e8, 1); for (let n = 0; n < 100; n++) fs.openSync("/dev/null");
    while (process.cpuUsage().user < 2e5); console.log("ALARM ready"); setTimeout(() => {}, 30000)`;
  const target = await started(t, { start: `${process.execPath} -e '${script}' & wait`, alarms: ['ALARM'] });
  while (target.alarms.length === 0) await sleep(20);
  const { rssBytes, cpuMs, descriptors } = target.sample();
  t.ok(rssBytes > 2e8 && rssBytes < 4e8, `${rssBytes} bytes`);
  t.ok(cpuMs >= 180 && cpuMs < 5000, `${cpuMs} ms`);
  t.ok(descriptors > 100 && descriptors < 150, `${descriptors} descriptors`);
});

t.test('a watched process that ends is a death, and its successor is watched after a restart', onLinux, async (t) => {
  const sleeper = () => spawn('sleep', [`30.${process.pid}`]);
  const first = sleeper();
  const target = await started(t, { watchPid: first.pid, restart: 'true' });
  target.watch();
  first.kill();
  t.equal(await deathOf(target), 'the watched process ended');
  await target.restart();
  const second = sleeper();
  t.teardown(() => second.kill());
  target.watch();
  t.equal(target.death, undefined);
  t.ok(target.sample().descriptors >= 3);
  await t.rejects(started(t, { watchPid: first.pid }), /cannot watch process/);
});
