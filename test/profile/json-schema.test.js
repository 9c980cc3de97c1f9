import { readFileSync } from 'node:fs';
import Ajv from 'ajv';
import t from 'tap';
import { parse } from 'yaml';
import { z } from 'zod';
import { parseProfile, profileSchema, quantities as kinds, shippedProfiles } from '../surface/profile.js';
import { profileBlocks } from '../docs/examples.js';
import { mcstorm } from '../support/cli.js';
import { projectPath } from '../support/processes.js';

const read = (path) => readFileSync(projectPath(path), 'utf8');
const schema = JSON.parse(read('dist/profile.schema.json'));
const ajv = new Ajv({ strict: true, allowUnionTypes: true });
const isValid = ajv.compile(schema);
const accepts = (t, yaml, name = yaml) => t.ok(isValid(parse(yaml, { merge: true })), name, { errors: isValid.errors });

const SAMPLES = [
  ...[0, 1, 3, 1.5, -1, 5000, 1e13, true, null, [], {}, ['a'], { a: 1 }],
  ...[
    '',
    '0',
    '2',
    '1_000',
    '1e3',
    'x',
    'max',
    'MAX',
    'Yes',
    'BER',
    'e1',
    '5s',
    '1H 30m',
    '0.5ms',
    '5',
    '5 s',
    '5x',
    '1%',
    '.5 %',
  ],
  ...['127.0.0.1', '::1', 'udp://127.0.0.1:1', 'M3UA://[::1]', '20000-20009', '0x10', 'name/2'],
];

/** Each key that is reached through mappings alone, with its part of the schema. */
function* keysOf({ properties = {} }, path = []) {
  for (const [key, shape] of Object.entries(properties)) {
    yield [[...path, key], shape];
    yield* keysOf(shape, [...path, key]);
  }
}

const profileWith = (path, value) => path.reduceRight((inner, key) => ({ [key]: inner }), value);

t.test('the command prints the schema that is shipped', async (t) => {
  t.same(JSON.parse((await mcstorm('schema').done).stdout), schema);
});

t.test('it accepts every shipped profile, and every one in the docs', async (t) => {
  for (const name of shippedProfiles()) accepts(t, read(`profiles/${name}.yaml`), name);
  for (const { text, place } of profileBlocks()) accepts(t, text, place);
  accepts(t, read('src/profile/starter.yaml'), 'the starter');
  accepts(t, 'stages: [{ rate: max, duration: 1s }, { pacer: Ramp, from: 0, to: 10_000, duration: 1m, warmup: yes }]');
  accepts(t, 'packages: [{ name: Acme, id: 0x8001, events: { Alarm: { id: 1 } } }]');
});

t.test('it refuses mistyped keys and bad values, as the loader does', async (t) => {
  for (const yaml of [
    'gateway: {}',
    'gateways: { cuont: 5 }',
    'gateways: { count: 0 }',
    'gateways: { count: 1.5 }',
    'gateways: { count: many }',
    'gateways: { ports: [] }',
    'gateways: [1]',
    'link: { m3ua: { hartbeat: 1s } }',
    'formatVersion: 2',
    'encoding: xml',
    'target: 127.0.0.1:2945',
    'target: http://127.0.0.1',
    'drain: 30',
    'thresholds: { timeouts: 0.1 }',
    'mix: { heartbeat: -1 }',
    'mix: { hartbeat: 1 }',
    'stages: []',
    'stages: [{ rate: 5 }]',
    'stages: [{ from: 1, to: 2, duration: 1s }]',
    'stages: [{ pacer: poison, rate: 5, duration: 1s }]',
    'stages: [{ rate: 5, duration: 1s, warmpu: true }]',
    'incidents: [{ kind: flood, at: 1s }]',
    'incidents: [{ kind: lock }]',
  ]) {
    t.notOk(isValid(parse(yaml)), yaml);
    t.throws(() => parseProfile(yaml, 'file'), { name: 'UsageError' });
  }
});

t.test('every value says what it is', async (t) => {
  const vague = [];
  (function visit(shape, path) {
    const { properties = {}, anyOf = [], items, additionalProperties } = shape;
    if (!['type', 'anyOf', 'enum', 'const'].some((keyword) => keyword in shape)) vague.push(path);
    if (shape.type?.includes('object') && additionalProperties === undefined) vague.push(path);
    for (const [key, inner] of Object.entries(properties)) visit(inner, `${path}.${key}`);
    for (const inner of [...anyOf, items, additionalProperties].filter(Boolean)) visit(inner, path);
  })(schema, 'profile');
  t.same(vague, [], 'make a new key from the kinds in quantities.ts');
});

t.test('at no key does it refuse what the loader takes', async (t) => {
  // The loader judges the names in a mix in a later step.
  const keys = [...keysOf(schema)].filter(([[key]]) => key !== 'mix');
  const profiles = keys.flatMap(([path]) => SAMPLES.map((value) => profileWith(path, value)));
  const loaded = profiles.filter((profile) => profileSchema.safeParse(profile).success);
  t.ok(keys.length > 100 && loaded.length > 500);
  t.same(
    loaded.filter((profile) => !isValid(profile)),
    [],
    'in place of z.preprocess, use lenient',
  );
});

t.test("the shapes of the common kinds are no looser than the loader's, but for ranges in strings", async (t) => {
  const { wholeNumber, oneOf, rate, rateOrMax, weight, yesOrNo, durationOrZero, share } = kinds;
  for (const kind of [
    wholeNumber(0, 1000),
    oneOf(['ber', 4]),
    rate(0),
    rateOrMax,
    weight,
    yesOrNo,
    durationOrZero,
    share,
  ]) {
    const shape = z.toJSONSchema(kind, { target: 'draft-7', io: 'input' });
    const samples = SAMPLES.filter((value) => value !== '0');
    t.same(
      samples.filter(ajv.compile(shape)),
      samples.filter((value) => kind.safeParse(value).success),
      shape.description,
    );
  }
});

t.test('each default is written as in a profile, and changes nothing', async (t) => {
  const defaults = [...keysOf(schema)].filter(([, shape]) => 'default' in shape);
  const differ = defaults.filter(([path, shape]) => {
    const profile = profileWith(path, shape.default);
    // These sections turn something on, even when they are empty.
    const on = { isup: { isup: {} }, overload: { overload: {} } };
    const plain = profileSchema.parse(on[path[0]] ?? {});
    return !isValid(profile) || JSON.stringify(profileSchema.safeParse(profile).data) !== JSON.stringify(plain);
  });
  t.same(differ, []);
  const { transactions, thresholds, msc } = schema.properties;
  t.match(transactions.properties.tMax, { default: '5s', description: /a duration/ });
  t.same([thresholds.properties.errors.default, msc.properties.heartbeat.default], ['0.1%', '10m']);
});
