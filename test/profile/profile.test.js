import { readFileSync } from 'node:fs';
import t from 'tap';
import { loadProfile, parseProfile, shippedProfiles } from '../../dist/profile/load-profile.js';
import { withOverrides } from '../../dist/profile/overrides.js';
import { fileWith } from '../support/cli.js';
import { projectPath } from '../support/processes.js';

const STAGES = 'stages:\n  - rate: 5\n    duration: 1m30s\n';

function problemOf(source) {
  try {
    return parseProfile(source, 'my.yaml');
  } catch (error) {
    return `${error.name} ${error.message}`;
  }
}

t.test('defaults', async (t) => {
  t.hasStrict(parseProfile(`gateways:\n${STAGES}`, 'my.yaml'), {
    encoding: 'ber',
    gateways: { count: 1000, register: 'repeatedly', version: 2 },
    stages: [{ pacer: 'constant', rate: 5, duration: 90_000, warmup: false }],
    thresholds: { timeouts: 0.001, errors: 0.001 },
  });
});

t.test('an error names the file, the line and the key', async (t) => {
  for (const [source, problem] of [
    [
      `${STAGES}gateways:\n  boot: cold\n  count: many`,
      "my.yaml:6: gateways.count: expected a whole number from 1 to 1000000, found 'many'",
    ],
    [`${STAGES}gateways:\n  cuont: 5`, 'my.yaml:5: gateways.cuont: unknown key'],
    [`${STAGES}gateways: 5`, 'my.yaml:4: gateways: expected keys with values'],
    [`${STAGES}  - rate: 5`, 'my.yaml:4: stages[1].duration: expected a duration'],
    [
      `${STAGES}  - duration: 1s\n    pacer: sine`,
      'my.yaml:5: stages[1].pacer: expected one of constant, poisson, ramp, burst, avalanche',
    ],
    [`${STAGES}    size: 3`, 'my.yaml:4: stages[0].size: unknown key'],
    [STAGES.replace('1m30s', '90'), 'my.yaml:3: stages[0].duration: expected a duration with its unit'],
    [STAGES.replace('5', '.inf'), 'my.yaml:2: stages[0].rate: expected transactions a second'],
    [`${STAGES}thresholds:\n  errors: 0.1`, 'my.yaml:5: thresholds.errors: expected a percentage with its sign'],
    [`${STAGES}gateways:\n  mid: mgw`, 'my.yaml:5: gateways.mid: every gateway needs a MID of its own'],
    [`${STAGES}gateways:\n  mid: '[10.0.0.{n}]'`, 'my.yaml:5: gateways.mid: it gives no MID for gateway 1000'],
    [`${STAGES}target: 127.0.0.1`, "my.yaml:4: target: '127.0.0.1' is not a URL"],
    [`formatVersion: 2\n${STAGES}`, 'my.yaml:1: formatVersion: expected 1'],
    [`${STAGES}seed: 1\nseed: 2`, 'my.yaml:5: this is not valid YAML'],
    [`${STAGES}\tseed: 1`, 'my.yaml:4: this is not valid YAML'],
    ['seed: 1', 'my.yaml:1: stages: expected a list of stages'],
    ['', 'my.yaml:1: the profile: expected keys with values'],
    [
      `${STAGES}a: &a [x,x,x,x,x,x,x,x,x]\nb: &b [${'*a,'.repeat(50)}]\nc: [${'*b,'.repeat(50)}]`,
      'my.yaml: this is not valid YAML',
    ],
  ]) {
    t.match(problemOf(source), `UsageError ${problem}`);
  }
  t.match(
    problemOf(`seed: x\n${STAGES}encoding: xml`),
    /:1: seed: .*\nmy.yaml:5: encoding: /,
    'and lists every problem',
  );
});

t.test('a profile reads the same however it was saved', async (t) => {
  const text = `description: Größe\nencoding: compact\n${STAGES}`;
  const utf16 = Buffer.from(`\ufeff${text}`, 'utf16le');
  for (const saved of [
    `\ufeff${text}`,
    text.replaceAll('\n', '\r\n'),
    text.replaceAll('\n', '\r'),
    utf16,
    utf16.subarray(2),
    Buffer.from(utf16).swap16(),
    Buffer.from(text, 'latin1'),
    text.replace('compact', 'Compact').replace('5', '"5"'),
  ]) {
    t.strictSame(loadProfile(fileWith(saved)), parseProfile(text, ''));
  }
});

t.test('--rate and --duration leave one steady stage, with no warm-up', async (t) => {
  const stagesWith = (name, flags) => withOverrides(loadProfile(name), flags).stages;
  t.same(stagesWith('registration-storm', { rate: 7 }), [
    { pacer: 'constant', rate: 7, duration: 10_000, warmup: false },
  ]);
  t.same(stagesWith('registration-storm', { duration: 7 }), [
    { pacer: 'constant', rate: 5000, duration: 7, warmup: false },
  ]);
  t.same(stagesWith('restart-avalanche', { duration: 7 }), [{ pacer: 'avalanche', duration: 7, warmup: false }]);
  t.same(stagesWith('registration-storm', { gateways: 7 }), loadProfile('registration-storm').stages);
});

t.test('every shipped profile, and every one in the docs, is valid', async (t) => {
  const examples = [...readFileSync(projectPath('docs/profiles.md'), 'utf8').matchAll(/```yaml\n(.*?)```/gs)];
  t.ok(examples.length > 0);
  for (const [, source] of examples) t.ok(parseProfile(source, 'docs/profiles.md'));
  for (const name of shippedProfiles()) t.ok(loadProfile(name).description, name);
});
