import { once } from 'node:events';
import fs from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import t from 'tap';
import { ProcessGroup } from '../surface/target.js';
import { isRunning } from '../support/processes.js';

const skip = !fs.existsSync(`/proc/self/task/${process.pid}/children`) && 'needs the lists of children in /proc';

const DAEMON = `setsid sh -c 'echo $$; exec sleep 20'`;

t.test('a child that left the group is ended, though a thread ends during the search for it', { skip }, async (t) => {
  // Without the mark in its environment, only that search can find it.
  const group = new ProcessGroup(`env -u MCSTORM_COMMAND_ID ${DAEMON} & wait`, 'pipe');
  const child = Number(await once(group.child.stdout, 'data'));
  t.ok(isRunning(child));
  const { readdirSync } = fs;
  const listWith = (list) => ((fs.readdirSync = list), syncBuiltinESMExports());
  listWith((path) => [...readdirSync(path), '999999999']);
  await group.stop().finally(() => listWith(readdirSync));
  t.notOk(isRunning(child));
});

t.test('a child that left the group is ended, though the command crashed before', { skip }, async (t) => {
  const [crashed, other] = [0, 1].map(() => new ProcessGroup(`${DAEMON} & read line; kill -SEGV $$`, 'pipe'));
  t.teardown(() => other.stop());
  const [orphan, bystander] = await Promise.all([crashed, other].map(({ child }) => once(child.stdout, 'data')));
  crashed.child.stdin.end();
  await crashed.ended;
  t.ok(isRunning(Number(orphan)));
  await crashed.stop();
  t.notOk(isRunning(Number(orphan)));
  t.ok(isRunning(Number(bystander)), "and another command's is left");
});

t.test('so is what such a child starts with an empty environment', { skip }, async (t) => {
  const group = new ProcessGroup(`setsid sh -c 'env -i /bin/sh -c "echo \\$\\$; exec sleep 20" & wait' &`, 'pipe');
  const [grandchild] = await Promise.all([once(group.child.stdout, 'data'), group.ended]);
  t.ok(isRunning(Number(grandchild)));
  await group.stop();
  t.notOk(isRunning(Number(grandchild)));
});
