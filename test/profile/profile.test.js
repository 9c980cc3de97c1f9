import { readFileSync } from 'node:fs';
import t from 'tap';
import { loadProfile, loadWithOverrides, parseProfile, shippedProfiles, withOverrides } from '../surface/profile.js';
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
  t.same(parseProfile('seed: 1', 'my.yaml').stages, [
    { pacer: 'constant', rate: 100, duration: 10_000, warmup: false },
  ]);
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
    [`${STAGES}    size: 3`, 'my.yaml:4: stages[0].size: unknown key; it is for another pacer'],
    ['rate: 5', 'my.yaml:1: rate: unknown key; it belongs under stages or under fuzz'],
    ['gateways:\n  encoding: text', 'my.yaml:2: gateways.encoding: unknown key; it belongs at the top level'],
    ['link:\n  ppid: 7', 'my.yaml:2: link.ppid: unknown key; it belongs under link.sctp'],
    ['allowRemote: true', 'my.yaml:1: allowRemote: unknown key; only the flag --allow-remote'],
    [
      'gateways: { count: 2.000 }',
      "my.yaml:1: gateways.count: expected a whole number from 1 to 1000000, found '2.000'",
    ],
    ['seed: 1\n---\nseed: 2', 'my.yaml:2: a second document starts here'],
    [STAGES.replace('1m30s', '90'), 'my.yaml:3: stages[0].duration: expected a duration with its unit'],
    [STAGES.replace('5', '.inf'), 'my.yaml:2: stages[0].rate: expected transactions a second'],
    [`${STAGES}thresholds:\n  errors: 0.1`, 'my.yaml:5: thresholds.errors: expected a percentage with its sign'],
    [`${STAGES}gateways:\n  mid: mgw`, 'my.yaml:5: gateways.mid: every gateway needs a MID of its own'],
    [`${STAGES}gateways:\n  mid: '[10.0.0.{n}]'`, 'my.yaml:5: gateways.mid: it gives no MID for gateway 1000'],
    [`${STAGES}target: 127.0.0.1`, "my.yaml:4: target: '127.0.0.1' is not a URL"],
    [`formatVersion: 2\n${STAGES}`, 'my.yaml:1: formatVersion: expected 1'],
    [`${STAGES}seed: 1\nseed: 2`, 'my.yaml:5: this is not valid YAML'],
    [`${STAGES}\tseed: 1`, 'my.yaml:4: this is not valid YAML'],
    ['stages: 1', 'my.yaml:1: stages: expected a list of stages'],
    ['stages: []', 'my.yaml:1: stages: expected at least one stage'],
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

t.test('so does an error in a mix, a template, a package or an incident', async (t) => {
  const template = (actions, more = '') => `templates:\n  mine:\n    actions: '${actions}'\n${more}`;
  const incident = (more) => `incidents:\n  - at: 1s\n    kind: lock\n${more}`;
  const own = (more) => `packages:\n  - name: acme\n${more}`;
  for (const [source, problem] of [
    ['mix:\n  heartbeat: 1\n  hartbeat: 1', '3: mix.hartbeat: this is neither a template nor a procedure of role mgw'],
    ['role: msc\nmix:\n  heartbeat: 1', '3: mix.heartbeat: this is neither a template nor a procedure of role msc'],
    ['mix:\n  heartbeat: often', '2: mix.heartbeat: expected'],
    ['seed: 1\nmix:\n  heartbeat: 0', '2: mix: expected a procedure with a weight above 0'],
    [template('C=-{S={{trunk}}}'), '3: templates.mine.actions: there is no variable trunk'],
    [template('C=-{S=}'), '3: templates.mine.actions: expected a termination id'],
    [template('C=-{N=ROOT{OE=1{acme/alarm}}}'), '3: templates.mine.actions: cannot encode in BER'],
    [template('C=-{S=ROOT}', '    variables:\n      n: []'), '5: templates.mine.variables.n: '],
    [template('C=-{S=ROOT}').replace('mine', 'register'), '2: templates.register: expected a name'],
    [own('    id: 0x10000'), '3: packages[0].id: expected a number from 0 to 0xfffe'],
    [own('    id: 1'), '3: packages[0].id: package g has id 0x1'],
    [
      own('    id: 0x8001\n    properties:\n      level: { id: 1 }'),
      '5: packages[0].properties.level: expected either type or values',
    ],
    [incident('  - at: 1s\n    kind: flood'), '5: incidents[1].kind: expected one of link-loss'],
    [incident('    share: 0.2'), '4: incidents[0].share: expected a percentage'],
    [incident('    for: 2s\n    every: 1s'), "5: incidents[0].every: expected a time longer than 'for'"],
    [incident('role: msc'), '3: incidents[0].kind: with role msc the gateways are real'],
  ]) {
    t.match(problemOf(source), `UsageError my.yaml:${problem}`);
  }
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
    text.replaceAll(' ', '\u00a0'),
    text.replace('compact', 'Compact').replace('5', '"5"'),
  ]) {
    t.strictSame(
      { ...loadProfile(fileWith(saved)), profileText: text },
      { ...parseProfile(text, ''), profileText: text },
    );
  }
});

t.test('digits reach a template as they were written', async (t) => {
  const values = ['0011', '12345678901234567890', '7'];
  const { templates, seed } = parseProfile(
    `seed: 010\ntemplates:\n  mine: { actions: 'C=-{S=ROOT}', variables: { id: [${values}] } }`,
    'my.yaml',
  );
  t.strictSame([templates.mine.variables.id, seed], [values, 10]);
});

t.test('flags give the number of gateways to a profile that has room for fewer than the default', async (t) => {
  const file = fileWith('gateways:\n  ports: 29450-29451\n');
  const countWith = (flags) => loadWithOverrides(file, flags).gateways.count;
  t.equal(countWith({ gateways: 2 }), 2);
  t.equal(countWith({ inventory: fileWith('address\n127.0.1.1\n127.0.1.2\n') }), 2);
  t.throws(() => countWith({ gateways: 3 }), /:2: gateways.ports: .* enough for 2 gateways, and 3 are wanted/);
  t.throws(() => countWith({}), /and 1000 are wanted/);
});

t.test('what is given in place of a profile is pointed to its place', async (t) => {
  const own = fileWith('seed: 1', 'lab.yml');
  for (const [typed, message] of [
    ['udp://127.0.0.1:2945', 'A URL goes after --target'],
    ['storm.pcap', '--pcap takes no name'],
    [own.replace('.yml', ''), `did you mean ${own}?`],
    [own.replace('.yml', '.yaml'), `did you mean ${own}?`],
  ])
    t.throws(() => loadProfile(typed), { message });
});

t.test('an inventory in a code page is read with a warning', async (t) => {
  const read = (encoding) =>
    loadWithOverrides('soak', { inventory: fileWith(Buffer.from('name,port\nZürich,2945\n', encoding)) }).gateways
      .inventory;
  t.match(read('latin1'), {
    rows: [{ name: 'Zürich' }],
    remarks: [/is not UTF-8, so its names are read as Windows-1252/],
  });
  t.same(read('utf8').remarks, []);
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
  t.ok(shippedProfiles().length >= 9);
  for (const name of shippedProfiles()) t.ok(loadProfile(name).description, name);
});
