// Searches and overload tests with calls, against servers whose limits are planted.
import t from 'tap';
import { searchProfile, withOverloadSteps } from '../surface/load.js';
import { terminalReport } from '../surface/report.js';
import { callPlan, runCalls } from '../support/virtual-calls.js';

const STAGES = [{ rate: 10, duration: '3s' }];
const SEARCH = {
  gateways: { count: 10, trunks: { count: 8 } },
  stages: STAGES,
  capacity: { startRate: 10, minRate: 2, confirm: '8s' },
};
const replan = (plan) => ({ ...searchProfile(plan), isSearch: true });
const search = (plant, more) => runCalls({ ...SEARCH, ...more }, { plant, replan });

/** Admits calls from a leaky bucket. */
const admitting =
  (perSecond) =>
  ({ transit }) => {
    let due = 0;
    transit.admits = (_, now) => due <= now + 100 && Boolean((due = Math.max(due, now) + 1000 / perSecond));
  };
const holding =
  (most) =>
  ({ transit, server }) =>
    (transit.admits = () => server.calls < most);

function landsNear(t, { verdict, capacity, reasons }, limit) {
  t.same(
    [verdict, capacity.outcome, capacity.of, capacity.limit.kind],
    ['pass', 'found', 'calls', 'calls'],
    'outcome',
    { reasons },
  );
  t.ok(Math.abs(capacity.rate / limit - 1) <= 0.05, `${capacity.rate} for ${limit}`);
}

t.test('a limit on the attempts a second', async (t) => {
  const summary = search(admitting(37));
  landsNear(t, summary, 37);
  t.equal(summary.capacity.bhca, Math.round(3600 * summary.capacity.rate));
  t.match(terminalReport(summary), /call attempts a second \([\d,]+ BHCA\)[^]*Gave out +the calls.*cause 42/);
});

t.test('a limit on the open calls shows even if calls outlast a trial', async (t) => {
  landsNear(t, search(holding(200), { isup: { hold: '12s' } }), 200 / 12);
});

t.test('a threshold on the rate of calls applies to the result', async (t) => {
  const held = (rule) => search(admitting(15), { thresholds: { rules: [rule] } }).verdict;
  t.same([held('trunkRate>=12'), held('trunkRate>=18')], ['pass', 'fail']);
});

t.test("running out of circuits is not the target's limit", async (t) => {
  const { verdict, capacity } = search(undefined, { gateways: { count: 2, trunks: { count: 2 } } });
  t.same([verdict, capacity.outcome, capacity.limit.kind], ['inconclusive', 'atLeast', 'generator'], 'outcome', {
    capacity,
  });
  t.match(capacity.limit.detail, /circuits.*gateways\.trunks\.count/);
});

t.test('a load that is not all calls is refused', async (t) => {
  const mixed = callPlan({ ...SEARCH, mix: { 'trunk-call': 1, heartbeat: 1 }, capacity: { of: 'calls' } });
  t.throws(() => searchProfile(mixed), /nothing but calls/);
});

t.test('a server that releases the excess calls sheds load', async (t) => {
  const { verdict, overload, reasons } = runCalls(
    { ...SEARCH, overload: {} },
    { plant: admitting(30), replan: withOverloadSteps },
  );
  t.same([verdict, overload.outcome], ['pass', 'shed'], 'outcome', { reasons });
  t.ok(Math.abs(overload.capacityPerSecond / 30 - 1) <= 0.05, `${overload.capacityPerSecond} for 30`);
});

t.test('a server that cuts answered calls to make room does not', async (t) => {
  const plant = ({ transit }) => {
    admitting(30)({ transit });
    const [{ admits, incoming }, legs] = [transit, []];
    transit.incoming = (leg, ...rest) => incoming.call(transit, (legs[legs.length] = leg), ...rest);
    const cutOne = (now) => legs.findLast(({ state }) => state === 'answered')?.call.ended('released', undefined, now);
    transit.admits = (association, now) => admits(association, now) || cutOne(now);
  };
  const { verdict, reasons } = runCalls({ ...SEARCH, overload: {} }, { plant, replan: withOverloadSteps });
  t.equal(verdict, 'fail');
  t.match(reasons.join(), /cut \d+ answered calls under overload/);
});
