import t from 'tap';
import { fuzzIn, virtualEnvironment } from './virtual-environment.js';

/** A target that decodes messages side by side may take those this close together in either order. */
const OVERTAKES_WITHIN_MS = 90;

/** For each of the target's requests that got a segment, how long before the first one each other answer came. */
async function leadsOf(fuzz, network) {
  const requests = new Map();
  const bug = () => (seen) => {
    for (const { kind, id, segmentNumber } of seen.message?.transactions ?? []) {
      if (kind !== 'reply' && kind !== 'pending') continue;
      const key = `${seen.mid} ${id}`;
      if (!requests.has(key)) requests.set(key, { segments: [], others: [] });
      requests.get(key)[segmentNumber === undefined ? 'others' : 'segments'].push(seen.now);
    }
  };
  const profile = { fuzz: { cases: 2500, groups: ['segments', 'strays', 'replies'], ...fuzz } };
  await fuzzIn(virtualEnvironment({ profile, network, bug, callRate: 200 }));
  return [...requests.values()]
    .filter(({ segments }) => segments.length > 0)
    .flatMap(({ segments, others }) => others.map((at) => segments[0] - at));
}

const tooClose = (leads) => leads.filter((lead) => lead < OVERTAKES_WITHIN_MS);

for (const loss of [0, 0.1]) {
  t.test(`with a loss of ${loss}, no other answer follows a segment, or can be overtaken by one`, async (t) => {
    const leads = await leadsOf({}, { loss, seed: 1 });
    t.same(tooClose(leads), []);
    t.ok(leads.length >= 20, `finished requests still get segments: ${leads.length}`);
  });
}

t.test('with fuzz.harsh they come in any order', async (t) => {
  const leads = tooClose(await leadsOf({ harsh: true }));
  t.ok(leads.some((lead) => lead > 0));
  t.ok(leads.some((lead) => lead < 0));
});
