import { once } from 'node:events';
import fs from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import t from 'tap';
import { ProcessGroup } from '../../dist/fuzz/target/process-group.js';
import { isRunning } from '../support/processes.js';

const skip = !fs.existsSync(`/proc/self/task/${process.pid}/children`) && 'needs the lists of children in /proc';

t.test('a child that left the group is ended, though a thread ends during the search for it', { skip }, async (t) => {
  const group = new ProcessGroup(`setsid sh -c 'echo $$; exec sleep 20' & wait`, 'pipe');
  const child = Number(await once(group.child.stdout, 'data'));
  const { readdirSync } = fs;
  const listWith = (list) => ((fs.readdirSync = list), syncBuiltinESMExports());
  listWith((path) => [...readdirSync(path), 'ended']);
  await group.stop().finally(() => listWith(readdirSync));
  t.notOk(isRunning(child));
});
