import t from 'tap';
import { CaseOrder, CaseSource, chosenGroups, PROCEDURE_NAMES, Sequences } from '../surface/fuzz.js';
import { commandsOf, fuzzIn, virtualEnvironment } from './virtual-environment.js';

function slotsOf(shard, cases) {
  const order = new CaseOrder(new Set(['message', 'sequence', 'unusual']), shard, cases);
  const slots = [];
  for (let block; (block = order.nextBlock()).length > 0;) slots.push(...block);
  return slots;
}

t.test('any number of shards adds up to the unsplit run', async (t) => {
  const whole = slotsOf({ index: 0, count: 1 }, 1001);
  t.equal(whole.length, 1001);
  for (const count of [2, 3, 8, 50]) {
    const parts = Array.from({ length: count }, (_, index) => slotsOf({ index, count }, 1001));
    t.same(
      parts.flat().sort((a, b) => a.number - b.number),
      whole,
      `${count}`,
    );
  }
  const messages = whole.filter(({ stream }) => stream === 'message').map(({ index }) => index);
  t.same(messages, [...messages.keys()], 'and no case of a stream is passed over');
});

t.test('sequences', async (t) => {
  const namesOf = (settings, seed, count) => {
    const sequences = new Sequences(chosenGroups({ exclude: [], ...settings }), false, seed);
    return Array.from({ length: count }, (_, index) => sequences.at(index).name);
  };
  const names = new Set(namesOf({}, 1, 6500));
  const pairs = PROCEDURE_NAMES.flatMap((a) => PROCEDURE_NAMES.map((b) => `sequence/registered/${a}>${b}`));
  t.same(
    pairs.filter((name) => !names.has(name)),
    [],
    'procedures come in every order',
  );
  t.ok(
    [...names].some((name) => name.split('>').length > 6),
    'then random ones',
  );
  t.notOk(
    [...names].some((name) => /abort|close/.test(name)),
    'UDP has no link to drop',
  );
  t.same(namesOf({}, 1, 500), namesOf({}, 2, 500), 'the systematic ones do not depend on the seed');
  t.ok(
    namesOf({ groups: ['segments'] }, 1, 3000).every((name) => name.includes('segment')),
    'a group can be chosen',
  );
});

t.test('every flood has a turn, though random sequences give most of theirs away', async (t) => {
  const source = new CaseSource(virtualEnvironment({ profile: { fuzz: { groups: ['level-4', 'numbers'] } } }).plan, []);
  const floodsAt = (indexes) =>
    new Set(indexes.map((index) => source.sequences.at(index).name).filter((name) => name.startsWith('flood/')));
  const all = [...Array(12_000).keys()];
  t.ok(floodsAt(all).size > 50);
  t.same(floodsAt(all.filter((index) => !source.isReplaced({ stream: 'sequence', index }))), floodsAt(all));
});

t.test('the same seed gives the same cases, whatever the ports and the timing', async (t) => {
  const fieldsOf = async (fuzz, options) => {
    const { coverage } = await fuzzIn(virtualEnvironment({ profile: { fuzz }, ...options }));
    t.ok(coverage.fields.length > 10);
    return coverage.fields.map(({ name, sent }) => `${name} ${sent}`);
  };
  // Stacked cases, which build on replies, start at number 24.
  for (const fuzz of [
    { cases: 24, exclude: ['replies'] },
    { cases: 100, groups: ['order', 'duplicates'] },
  ])
    t.same(await fieldsOf(fuzz, { firstPort: 5000, cost: 1 }), await fieldsOf(fuzz, {}));
});

t.test('replies can be mutated alone, and a choice with no case is refused', async (t) => {
  const run = await fuzzIn(virtualEnvironment({ profile: { fuzz: { cases: 100, groups: ['replies'] } } }));
  t.same(
    run.coverage.groups.map(({ name }) => name),
    ['replies'],
  );
  t.ok(run.mutatedReplies > 20);
  await t.rejects(
    fuzzIn(virtualEnvironment({ profile: { fuzz: { groups: ['text-braces', 'link-drops'] } } })),
    /no case for the ber encoding/,
  );
});

t.test("a user's seed is mutated", async (t) => {
  const observedEvents = { requestId: 5, events: [{ name: 'al/of', parameters: [] }] };
  const actions = [{ contextId: 0, commands: [{ kind: 'notify', terminations: ['ROOT'], observedEvents }] }];
  const message = {
    version: 2,
    mid: { kind: 'device', name: 'theirs' },
    transactions: [{ kind: 'request', id: 1, actions }],
  };
  const mids = new Set();
  const bug = () => (seen) =>
    void (commandsOf(seen.message)[0]?.observedEvents?.events[0]?.name === 'al/of' && mids.add(seen.mid));
  const profile = { encoding: 'text', fuzz: { cases: 400, groups: ['numbers'] } };
  await fuzzIn(virtualEnvironment({ profile, bug }), { seeds: [{ name: 'own', message }] });
  t.ok(mids.size > 0 && !mids.has('theirs'), 'in the name of our own gateways');
});

t.test("the built-in seeds have the gateways' profile, ROOT and reasons", async (t) => {
  const gateways = { profile: 'acme/7', rootOctets: 8, reasons: { register: 902, 'termination-restoration': 918 } };
  const { mutator } = new CaseSource(
    virtualEnvironment({ profile: { gateways, fuzz: { groups: ['numbers'] } } }).plan,
    [],
  );
  const seeds = Array.from({ length: mutator.systematicCount }, (_, number) => mutator.seedOf(number));
  const commandOf = (wanted) => commandsOf(seeds.find(({ name }) => name === wanted).message)[0];
  const root = [{ id: 'ffffffffffffffff' }];
  t.has(commandOf('register'), { terminations: root, services: { profile: 'acme/7', reason: [{ quoted: '902' }] } });
  t.has(commandOf('group-restoration'), { terminations: ['TDM_1/*'], services: { reason: [{ quoted: '918' }] } });
  t.has(commandOf('failover'), { services: { profile: 'acme/7', reason: [{ quoted: '909' }] } });
  t.has(commandOf('congestion'), { terminations: root });
});
