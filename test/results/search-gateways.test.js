// Searches against servers that have room for only so many gateways.
import t from 'tap';
import { searchProfile } from '../surface/load.js';
import { compareRuns, terminalReport } from '../surface/report.js';
import { readRun, summarise } from '../surface/results.js';
import { planOf } from '../support/virtual-run.js';
import { isNotify, runAgainst, SILENCE } from '../verdict/servers.js';
import { notifying, scene, store } from './scenes.js';

const replan = (plan) => ({ ...searchProfile(plan), isSearch: true });
const GROWING = {
  gateways: { count: 400, bootRate: 200 },
  thresholds: { p99: '200ms' },
  capacity: { of: 'gateways', startRate: 120, confirm: '10s' },
};
const search = (server, more) =>
  runAgainst({ msc: { auditEvery: 1e6 }, ...server }, { ...GROWING, ...more }, { replan });

/** Keeps a table of the gateways that it has heard from. `decide` gives the answer to one that is not in it. */
function withTable(decide, { forgets = false, delay } = {}) {
  const table = new Set();
  const answer = ({ body, gateway }) => {
    if (forgets && /MT=FO/.test(body)) return void table.delete(gateway);
    const refusal = table.has(gateway) ? undefined : decide(table, body);
    if (!refusal) table.add(gateway);
    return refusal;
  };
  return { answer, delay: delay && (() => delay(table.size)) };
}

const fullAt = (size, result) => withTable((table) => (table.size >= size ? result : undefined));

function landsNear(t, { verdict, capacity, reasons }, limit, kind) {
  t.same(
    [verdict, capacity.outcome, capacity.of, capacity.limit.kind],
    ['pass', 'found', 'gateways', kind],
    'outcome',
    { reasons },
  );
  t.ok(Math.abs(capacity.gateways / limit - 1) <= 0.05, `${capacity.gateways} for ${limit}`);
}

t.test('a server that refuses the rest is full at exactly its limit', async (t) => {
  const { records, ...summary } = search(fullAt(163, 'ER=510{}'));
  landsNear(t, summary, 163, 'gateways');
  t.match(summary.capacity, { gateways: 163, rate: 16.3, upperBound: 165 });
  t.match(
    terminalReport(summary),
    /Capacity +163 gateways .*\nGave out +the number of gateways.*refused the rest with error 510/,
  );
  t.same(summarise(await readRun(store(records))), summary, 'the log gives the same');
  const smaller = search(fullAt(130, 'ER=510{}'), { thresholds: { p99: '200ms', rules: ['gateways>=150'] } });
  t.match(smaller, { verdict: 'fail', reasons: [/is 130 gateways.*150/] });
  t.match(await compareRuns(store(records), store(smaller.records)), { verdict: 'fail', reasons: [/from 163 to 130/] });
});

t.test('a server that ignores the rest, and is full below the first trial', async (t) => {
  const summary = search(fullAt(64, SILENCE));
  landsNear(t, summary, 64, 'gateways');
  t.match(summary.capacity.limit.detail, /did not answer the rest/);
});

t.test('a server that forgets its oldest gateway to make room', async (t) => {
  const evicting = withTable(
    (table, body) => {
      if (isNotify(body)) return 'ER=402{}';
      if (table.size >= 150) table.delete(table.values().next().value);
      return undefined;
    },
    { forgets: true },
  );
  const { verdict, capacity, reasons } = search(evicting);
  t.ok(verdict === 'pass' && Math.abs(capacity.gateways / 150 - 1) <= 0.05, `${capacity.gateways}`, { reasons });
});

t.test('a server that slows down with each gateway', async (t) => {
  const slowing = (forgets) => withTable(() => undefined, { forgets, delay: (size) => size * 1.32 });
  landsNear(t, search(slowing(true)), 150, 'latency');
  const { capacity } = search(slowing(false));
  t.ok(Math.abs(capacity.gateways / 150 - 1) <= 0.05, `${capacity.gateways}, though it never lets a gateway go`);
});

t.test('a server whose rate gives out before its table', async (t) => {
  const capacity = { ...GROWING.capacity, perGateway: 1 };
  const { summary } = scene(notifying(undefined, { ...GROWING, capacity, thresholds: {} }), {
    replan,
    answer: { capacity: 150 },
  });
  landsNear(t, summary, 150, 'queue');
});

t.test('a server with room for all', async (t) => {
  t.match(search({}, { gateways: { count: 130 } }), {
    verdict: 'pass',
    capacity: { outcome: 'atLeast', gateways: 130, limit: { kind: 'ceiling' } },
  });
  t.throws(() => searchProfile(planOf({ role: 'msc', capacity: { of: 'gateways' } })), /gateways are real/);
});

t.test('a search for the rate gives no rate for a server that is full', async (t) => {
  for (const [result, mix] of [['ER=510{}'], [SILENCE], ['ER=510{}', { heartbeat: 1 }]]) {
    const capacity = { startRate: 20, recoveryLimit: '5s' };
    t.match(search(fullAt(64, result), { gateways: { count: 100 }, mix, capacity }), {
      verdict: 'fail',
      capacity: { outcome: 'none', rate: null, limit: { kind: 'gateways', detail: /served 64 of 100 gateways/ } },
    });
  }
});

t.test('a search for the rate says whether refusals, silence or latency ended it', async (t) => {
  for (const [kind, over] of [['errors', 'ER=511{}'], ['timeouts', SILENCE], ['latency']]) {
    let [tokens, last] = [0, 0];
    const answer = ({ now }) => {
      [tokens, last] = [Math.min(3, tokens + 0.06 * (now - last)), now];
      return tokens < 1 ? over : void tokens--;
    };
    const { capacity } = search(
      { answer, delay: () => (tokens < 1 && !over ? 300 : 0) },
      { gateways: { count: 50 }, transactions: { retransmit: false }, capacity: { startRate: 25, confirm: '5s' } },
    );
    t.equal(capacity.limit.kind, kind, capacity.limit.detail);
    t.ok(Math.abs(capacity.rate / 60 - 1) <= 0.05, `${capacity.rate} for 60`);
  }
});
