// Input past a limit is refused with the limit's value.
import t from 'tap';
import { parseInventory, parseProfile } from '../surface/profile.js';
import { MCSTORM, start } from '../support/processes.js';

const lines = (count, line) => Array.from({ length: count }, (_, index) => line(index)).join('\n');

t.test('a profile', async (t) => {
  for (const [text, message] of [
    [`stages:\n${lines(1001, () => '- {rate: 1, duration: 1s}')}`, /stages: expected a list of at most 1,000 entries/],
    [`incidents:\n${lines(1001, () => '- {kind: link-loss, at: 1s}')}`, /incidents: .* at most 1,000 entries/],
    [`secondaries:\n${lines(5, (n) => `- udp://127.0.0.1:${n + 1}`)}`, /secondaries: .* at most 4 entries/],
    [`gateways:\n  ports:\n${lines(1001, (n) => `  - ${n + 1}`)}`, /gateways.ports: .* at most 1,000 entries/],
    [lines(20_000, (n) => `k${n}: 1`), /^p:1: a section can have at most 1,000 keys$/],
    [`a: &a 1\nb:\n${lines(2001, () => '- *a')}`, /^p:2003: a profile can have at most 2,000 aliases$/],
    ['seed: 1\nworkers: 1\nseed: 2', /^p:3: .*keys must be unique/],
  ])
    t.throws(() => parseProfile(text, 'p'), { name: 'UsageError', message }, String(message));
});

t.test('an inventory', async (t) => {
  const { rows } = parseInventory(`mid,port\n${'\n,\n'.repeat(500_000)}mgw1,2945`, 'i');
  t.same(rows, [{ line: 1_000_002, mid: 'mgw1', port: 2945 }], 'a million blank rows are skipped, and counted');
  t.throws(() => parseInventory(`mid\n${'a\n'.repeat(1_000_100)}`, 'i'), /i has more than 1,000,000 rows/);
  t.throws(() => parseInventory(`mid\n${'a'.repeat(40_000)}`, 'i'), /i:2: the line has more than 32,768 characters/);
  t.throws(() => parseInventory(`mid${'\n'.repeat(4_000_001)}`, 'i'), /more than 4,000,000 lines/);
});

t.test('a pipe that never ends', async (t) => {
  const { code, stderr } = await start(['sh', '-c', 'yes | "$@" gateways /dev/stdin', 'sh', ...MCSTORM]).done;
  t.match([code, stderr], [2, /it is larger than 1 MB/]);
});
