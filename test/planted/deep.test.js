// The deeper bugs in virtual time, each with only the group that should find it. `npm run bench -- planted-deep` has all.
import t from 'tap';
import { ringOfOrders, stepLine, stepSchema } from '../surface/fuzz.js';
import { parseDictionary } from '../surface/mutate.js';
import { fuzzIn, replayIn } from '../fuzz/virtual-environment.js';
import { DEEP_BUGS } from './deep-bugs.js';
import { STATE_BUGS } from './state-bugs.js';
import { plantedEnvironment } from './virtual-target.js';

/** Each bug with its group, and the most steps that its finding may have as cases. */
const FOUND_BY = {
  'request-id-off-by-one': ['calls', 8],
  'call-across-restart': ['calls', 8],
  'add-answered-after-reboot': ['calls', 8],
  'termination-of-another-call': ['calls', 8],
  'traceback-on-refused-subtract': ['calls', 2],
  'retransmission-from-elsewhere': ['two-party', 2],
  'reply-from-another-gateway': ['two-party', 2],
  'mid-at-two-addresses': ['two-party', 2],
  'six-steps-with-hints': ['guided', 6],
  'version-lowered-in-service': ['guided', 4],
  'pending-error-reply': ['calls', 4],
  'redirected-to-itself': ['calls', 1],
  'word-as-name-and-value': ['words', 1],
  'two-thousand-pendings': ['long-floods', 2100],
  'delay-with-version': ['pairs', 1],
  'word-from-the-manual': ['words', 1],
};

/** The target is slow, so that the waits for its calls take few messages. */
const COST_MS = 0.3;

for (const [name, [group, maxSteps]] of Object.entries(FOUND_BY)) {
  await t.test(`${group}: ${name}`, async (t) => {
    const { encoding = 'ber', dictionary = '', kind = 'crash' } = DEEP_BUGS[name] ?? STATE_BUGS[name];
    const fuzz = { duration: '15s', groups: [group], gateways: 5, resources: [] };
    const run = await fuzzIn(plantedEnvironment(name, encoding, COST_MS, { fuzz }), {
      dictionary: parseDictionary(dictionary),
    });
    const [found] = run.findings;
    if (!t.match(found, { status: /^confirmed$/ }, `is found in ${run.fuzzingSeconds} s`)) return;
    const stored = { ...found, steps: found.steps.map((step) => stepSchema.parse(JSON.parse(stepLine(step, 0)))) };
    t.ok(stored.steps.filter(({ role }) => role === 'case').length <= maxSteps, `in ${stored.steps.length} steps`);
    // This target has given out other ids before, so the stored ones mean nothing to it.
    const fresh = plantedEnvironment(name, encoding, COST_MS, { fuzz });
    for (let count = 0; count < 500; count++) fresh.life.server.newRequestId();
    t.match(await replayIn(fresh, stored), { kind }, 'which fail a fresh target');
    t.notOk(await replayIn(plantedEnvironment('none', encoding, COST_MS, { fuzz }), stored), 'but not a mended one');
  });
}

t.test("a dictionary has AFL's format", async (t) => {
  t.same(parseDictionary('# a\r\n\r\n one="a b"\r\ntwo@3 = "\\x00\\"\\\\"\n"3"'), ['a b', '\0"\\', '3']);
  t.throws(() => parseDictionary('"a"\nb=c'), { message: /^2: expected/ });
  t.throws(() => parseDictionary('"\\n"'), { message: /^1: expected/ });
});

t.test('a ring has every order of its items once', async (t) => {
  for (const [items, length] of [
    ['ab', 1],
    ['abc', 4],
    ['abcdefg', 5],
  ]) {
    const ring = ringOfOrders([...items], length).join('');
    const orders = new Set([...ring].map((_, at) => (ring + ring).slice(at, at + length)));
    t.same([ring.length, orders.size], Array(2).fill(items.length ** length));
  }
});
