// How a command ends when its surroundings fail it.
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import t from 'tap';
import { freeUrl, mcstorm, profileFile, startRun } from '../support/cli.js';
import { testWithPeer } from '../support/conditions.js';
import { hasCommand, isRunning, MCSTORM, scratchDirectory, start } from '../support/processes.js';

async function until(isTrue) {
  for (let waited = 0; !isTrue() && waited < 20_000; waited += 20) await sleep(20);
  return isTrue();
}

const SMALL = { workers: 1, gateways: { count: 2 } };

t.test('a hang-up, even a repeated one, ends a run with its reports', async (t) => {
  const { child, out, done } = startRun(profileFile(SMALL), '--duration', '30s');
  await until(() => existsSync(join(out, 'run.pb')));
  child.kill('SIGHUP');
  await sleep(20);
  child.kill('SIGHUP');
  const { summary } = await done;
  t.match(summary, { verdict: 'inconclusive', reasons: [/interrupted by SIGHUP/] });
  t.ok(existsSync(join(out, 'report.html')));
});

testWithPeer(t, !hasCommand('script') && 'script is not installed', 'so does a terminal that closes', async (t) => {
  const cwd = scratchDirectory();
  const command = [...MCSTORM, 'run', profileFile(SMALL), '--duration', '30s', '--out', 'out'].join(' ');
  // The shell outlives the terminal, and passes the hang-up on as an interactive one does.
  const shell = `trap 'kill -HUP $!; wait $!; echo $? > new; mv new code' HUP; ${command} & wait`;
  const { child } = start(['script', '-qc', shell, '/dev/null'], { cwd, env: { ...process.env, SHELL: '/bin/sh' } });
  await until(() => existsSync(join(cwd, 'out/run.pb')));
  child.kill('SIGKILL');
  await until(() => existsSync(join(cwd, 'code')));
  t.equal(readFileSync(join(cwd, 'code'), 'utf8'), '3\n', 'with the exit code of Ctrl-C, and no abort');
  t.ok(existsSync(join(cwd, 'out/report.html')));
});

t.test(
  'a target does not outlive a fuzzer that is killed, even if it ignores SIGTERM or leaves its group',
  async (t) => {
    const file = join(scratchDirectory(), 'pids');
    const command = `trap '' TERM; setsid sleep 30 & echo $$ $! > ${file}.new; mv ${file}.new ${file}; sleep 30`;
    const { child } = mcstorm('fuzz', '--target', (await freeUrl()).url, '--start', command);
    await until(() => existsSync(file));
    const pids = readFileSync(file, 'utf8').trim().split(' ');
    t.same(pids.map(isRunning), [true, true]);
    await sleep(200);
    child.kill('SIGKILL');
    t.ok(await until(() => !pids.some(isRunning)));
  },
);

t.test('too few file descriptors to load mcstorm is a matter of set-up', async (t) => {
  for (const limit of [24, 64]) {
    const command = ['sh', '-c', `ulimit -n ${limit}; exec "$@" run --gateways 100`, 'sh', ...MCSTORM];
    const { code, stderr } = await start(command, { cwd: scratchDirectory() }).done;
    t.match([code, stderr], [2, /ulimit -n/], `at ${limit}`);
    t.notMatch(stderr, /^\s+at /m);
  }
});

testWithPeer(t, !hasCommand('strace') && 'strace is not installed', 'io_uring that cannot be entered', async (t) => {
  const strace = 'strace -f --seccomp-bpf -o /dev/null -e io_uring_enter -e inject=io_uring_enter:error=EPERM';
  const command = [...strace.split(' '), ...MCSTORM, 'run', profileFile(SMALL), '--rate', '20', '--json'];
  const { stdout } = await start(command, { cwd: scratchDirectory(), env: { ...process.env, UV_USE_IO_URING: '0' } })
    .done;
  t.hasStrict(JSON.parse(stdout), { complete: true, driver: 'linux', transactions: { answered: 20 } });
});
