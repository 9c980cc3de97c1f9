// The trunk peer against an exchange that is made of libss7, the SS7 stack of Asterisk.
import { execFileSync, spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import t from 'tap';
import { bytesOf, hexOf, m3uaData, m3uaServer } from '../isup/wire.js';
import { profileFile, run } from '../support/cli.js';
import { testWithPeer } from '../support/conditions.js';
import { projectPath, scratchDirectory, start } from '../support/processes.js';

const hasHeader = spawnSync('gcc', ['-E', '-'], { input: '#include <libss7.h>' }).status === 0;

testWithPeer(t, !hasHeader && 'needs gcc and libss7 (Debian: libss7-dev)', 'calls against libss7', async (t) => {
  const program = join(scratchDirectory(), 'exchange');
  execFileSync('gcc', ['-o', program, projectPath('test/interop/ss7_exchange.c'), '-lss7'], { stdio: 'pipe' });
  const { child, nextLine, done } = start([program]);
  t.equal(await nextLine(), 'up');
  const understood = {};
  const url = await m3uaServer(t, (socket) => {
    createInterface(child.stdout).on('line', (line) => {
      if (line.startsWith('isup ')) socket.write(m3uaData(1, 8000, bytesOf(line.slice(5))));
      else understood[line] = (understood[line] ?? 0) + 1;
    });
    return (message) => child.stdin.write(`${hexOf(message)}\n`);
  });
  const profile = profileFile({
    gateways: { count: 1, trunks: { count: 1 } },
    isup: { hold: '20ms', called: '4930123', calling: '493076' },
    stages: [{ rate: 12, duration: '1s' }],
    thresholds: { sendLag: '900ms', errors: '25%' },
  });
  const { summary, stdout } = await run(profile, '--isup', url);
  child.stdin.end();
  await done;
  t.strictSame(understood, {
    'GRS 1-31': 1,
    'BLA 30': 1,
    'UBA 30': 1,
    'CGBA 20-28 kind 1 101000001': 1,
    'CGUA 20-28 kind 1 101000001': 1,
    'GRA 20-28': 1,
    'RLC of the reset': 1,
    'ACM 31 status 1': 1,
    'ANM 31': 1,
    'IAM to 4930123 from 493076': 12,
    'REL cause 16': 9,
    'RLC of a call': 4,
  });
  t.equal(summary.verdict, 'pass', stdout);
  t.match(summary.trunkCalls, { attempts: 12, answered: 9, failed: 3, incoming: 1, causes: { 17: 3 } });
  t.strictSame(Object.keys(summary.notices), []);
});
