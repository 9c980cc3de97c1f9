// A case number, a finding's step and a signature must mean the same in every release.
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import t from 'tap';
import { CaseSource, signatureOf, stepLine, stepSchema } from '../surface/fuzz.js';
import { encode } from '../../dist/index.js';
import { framingCount, mutateFrame } from '../surface/mutate.js';
import { m3ua, protocolData, tpkt } from '../capture/build.js';
import { decoded, fuzzIn, virtualEnvironment } from '../fuzz/virtual-environment.js';
import { SENDER } from '../mutate/support.js';
import { projectPath } from '../support/processes.js';
import { TARGET } from '../support/virtual-run.js';

const RELEASED = {
  ber: { messages: 'af2decad3befe9a9', sequences: '5bbf8eb104081f4a' },
  text: { messages: '21f45e5978610bd8', sequences: 'eaddd8ca9056d965' },
  compact: { messages: '40da457a6084bb8a', sequences: '2e4d808007e99215' },
};
const STACKED_CASES = 3000;

const upTo = (count) => [...Array(count).keys()];
const casesOf = (encoding, transport = 'udp') =>
  new CaseSource({ ...virtualEnvironment({ profile: { encoding, seed: 1 } }).plan, transport }, []);

function digestOf(items, partsOf) {
  const hash = createHash('sha256');
  for (const item of items) for (const part of partsOf(item)) hash.update(`${part.length}:`).update(part);
  return hash.digest('hex').slice(0, 16);
}

/** All that the one fuzzed gateway sends to a target which accepts every request, and asks nothing. */
async function sequenceBytes(encoding) {
  const sent = [];
  const bug =
    ({ network }) =>
    ({ bytes, from, mid }) => {
      const { version, transactions = [] } = decoded(bytes);
      if (!/^mgw[123]$/.test(mid)) sent.push(Buffer.from(bytes));
      for (const { id } of transactions.filter(({ kind }) => kind === 'request')) {
        const actions = [{ contextId: 0, commands: [{ kind: 'notify', terminations: ['ROOT'] }] }];
        const reply = { version, mid: SENDER.mid, transactions: [{ kind: 'reply', id, actions }] };
        network.link(TARGET).send(encode(reply, encoding), from);
      }
      return 'drop';
    };
  const fuzz = { cases: 400, gateways: 4, groups: ['level-4'], exclude: ['replies'] };
  await fuzzIn(virtualEnvironment({ profile: { encoding, seed: 1, gateways: { mid: 'mgw{n}' }, fuzz }, bug }));
  return sent;
}

for (const [encoding, released] of Object.entries(RELEASED)) {
  t.test(`the cases in ${encoding} have their released names and bytes`, async (t) => {
    const { mutator } = casesOf(encoding);
    const messages = digestOf(upTo(mutator.systematicCount + STACKED_CASES), (number) => {
      const { name, group, mutator: kind, field, bytes } = mutator.caseAt(number, SENDER);
      return [name, group, kind, field, bytes];
    });
    const sequences = digestOf(await sequenceBytes(encoding), (bytes) => [bytes]);
    t.same({ messages, sequences }, released);
  });
}

for (const [transport, released] of Object.entries({ udp: '78c57e0ec03b15a6', tcp: 'fbeb0212ba710f75' })) {
  t.test(`case numbers on ${transport} stand for the released streams and sequences`, async (t) => {
    const { order, sequences } = casesOf('ber', transport);
    const partsOf = (number) => [Object.values(order.slotAt(number)).join(), sequences.at(number).name];
    t.equal(digestOf(upTo(12_000), partsOf), released);
  });
}

t.test('the framing cases have their released names and bytes', async (t) => {
  const body = Buffer.from('!/2 mgw PN=1{}');
  const cases = Object.entries({ tpkt: tpkt(body), m3ua: m3ua([protocolData(body)]) }).flatMap(([framing, frame]) =>
    upTo(framingCount(framing)).map((number) => mutateFrame(framing, frame, number)),
  );
  t.equal(
    digestOf(cases, ({ name, chunks }) => [name, ...chunks]),
    'fb2f430cf9fca903',
  );
});

t.test("the target's requests have the names by which a replay matches them", async (t) => {
  const profile = { fuzz: { cases: 400, groups: ['replies'] } };
  const { coverage } = await fuzzIn(virtualEnvironment({ profile, callRate: 200, msc: { armEvents: true } }));
  const names = coverage.fields.map(({ name }) => name);
  const released = [
    'arm-events',
    'audit-root',
    'audit-state',
    'modify',
    'prepare-ip-transport',
    'release-termination',
    'reserve-circuit',
  ];
  t.same(
    released.filter((procedure) => !names.includes(`reply/${procedure}`)),
    [],
  );
});

t.test('a stored step is written again as it was, and has its released signatures', async (t) => {
  const line = readFileSync(projectPath('test/fixtures/format-1/finding/steps.jsonl'), 'utf8');
  const step = stepSchema.parse(JSON.parse(line));
  t.hasStrict(JSON.parse(stepLine(step, 0)), JSON.parse(line));
  const signatures = [
    ['crash', 'Error at 0x7f00\n  in decode (msc.c:12)', step],
    ['crash', 'Segmentation fault', step],
    ['hang', '', { ...step, field: 'octets' }],
  ].map(([kind, output, culprit]) =>
    signatureOf({ failure: { kind, description: 'pid 12345 died' }, output, steps: [culprit], isMinimal: true }),
  );
  t.same(signatures, ['4e6b772d5dc117cc', 'a0e959a97f5fcb0a', 'ea2a4b718ffe0956']);
});
