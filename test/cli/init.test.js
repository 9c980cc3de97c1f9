import { existsSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { parseProfile } from '../surface/profile.js';
import { MCSTORM, scratchDirectory, start } from '../support/processes.js';

const cwd = scratchDirectory();
const init = (...args) => start([...MCSTORM, 'init', ...args], { cwd }).done;
const read = (file) => readFileSync(join(cwd, file), 'utf8');

t.test('it writes a profile that loads, and points editors at the schema', async (t) => {
  t.match(await init(), { code: 0, stdout: /mcstorm run mcstorm.yaml\n$/ });
  const text = read('mcstorm.yaml');
  t.equal(parseProfile(text, 'file').target, undefined);
  t.ok(existsSync(new URL(/^# yaml-language-server: \$schema=(\S+)\n/.exec(text)[1])));
  t.equal((await init('-')).stdout, text);
  t.match(
    parseProfile(text.replace(/^( *)# (?=\w+: |incidents:| +- )(?!yaml)/gm, '$1'), 'file'),
    {
      target: /^udp:/,
      gateways: { mid: /lab.example/ },
      incidents: [{ kind: 'link-loss' }],
      thresholds: { p99: 50 },
    },
    'and so do the keys that are commented out',
  );
});

t.test('it makes directories, and overwrites nothing', async (t) => {
  t.match(await init('my labs/east.yaml'), { code: 0, stdout: /run 'my labs\/east.yaml'/ });
  symlinkSync('elsewhere', join(cwd, 'link.yaml'));
  for (const file of ['my labs/east.yaml', 'my labs', 'link.yaml'])
    t.match(await init(file), { code: 2, stderr: /^mcstorm: cannot write .*never overwrites.*\n$/ }, file);
  t.notOk(existsSync(join(cwd, 'elsewhere')));
});
