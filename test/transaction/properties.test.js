import assert from 'node:assert/strict';
import fc from 'fast-check';
import t from 'tap';
import { IdTable, ReplyCache, timerFor, TimerQueue } from '../surface/transaction.js';
import { holds } from '../support/conditions.js';
import { local, VirtualNetwork } from '../support/virtual-network.js';
import { addNode, echo } from './node.js';

const conditions = fc.record({
  seed: fc.nat(),
  encoding: fc.constantFrom('ber', 'text', 'compact'),
  executionTime: fc.constantFrom(0, 50, 2000),
  perMessage: fc.constantFrom(1, 10),
  acknowledgeAll: fc.boolean(),
  commands: fc.constantFrom(1, 30),
});

function atMostOnce({ seed, encoding, executionTime, perMessage, acknowledgeAll, commands }) {
  const network = new VirtualNetwork({ seed, loss: 0.2, duplication: 0.2, jitter: 400 });
  const settings = { perMessage, acknowledgeAll, maxMessageBytes: 400 };
  const addresses = [local(1), local(2)];
  // Both sides count from the same id, and ask each other at the same time.
  const nodes = addresses.map((address) => addNode(network, address, { settings, encoding, version: 3 }));
  for (const node of nodes) {
    if (executionTime > 0)
      node.execute = (request, now) =>
        network.at(now + executionTime, (later) => request.respond(echo(request), later));
  }
  const fates = nodes.map(() => []);
  for (let context = 1; context <= 40; context++) {
    const actions = `C=${context}{${Array.from({ length: commands }, (_, index) => `S=TDM_1/${index}`)}}`;
    nodes.forEach((node, side) => fates[side].push(node.request(addresses[1 - side], actions)));
    if (context % 4 === 0) network.runFor(30);
  }
  network.runFor(120_000);
  nodes.forEach((node, side) => {
    const executed = nodes[1 - side].executed.map(({ actions }) => actions[0].contextId);
    assert.equal(new Set(executed).size, executed.length, 'a request was executed twice');
    fates[side].forEach(({ outcomes: [outcome, ...more] }, index) => {
      assert.deepEqual(more, []);
      if (outcome.timedOut) return;
      assert.ok(executed.includes(index + 1));
      assert.deepEqual(
        outcome.result.actions.map((action) => [action.contextId, action.commands.length]),
        [[index + 1, commands]],
      );
    });
    assert.ok(
      fates[side].filter(({ outcomes }) => outcomes[0].result).length >= 30,
      'retransmission did not get most requests through',
    );
    assert.deepEqual([node.layer.inFlight, node.layer.running, node.layer.timers.size], [0, 0, 0]);
  });
}
holds(
  t,
  'under 20% loss, duplication and reordering, a request runs at most once and has one outcome',
  conditions,
  atMostOnce,
  60,
);

const stores = fc.array(
  fc.record({
    wait: fc.nat(300),
    owner: fc.nat(2),
    id: fc.nat(20),
    sizes: fc.array(fc.nat(40_000), { minLength: 1, maxLength: 3 }),
  }),
  { maxLength: 60, size: 'max' },
);

function cacheMatchesMap(steps) {
  const cache = new ReplyCache(1000, 2 ** 24, 5);
  const model = new Map();
  let now = 0;
  steps.forEach(({ wait, owner, id, sizes }, index) => {
    now += wait;
    const kept = model.get(`${owner}/${id}`);
    assert.deepEqual(cache.find(owner, id, now), kept?.expires > now ? kept.segments : undefined);
    if (kept?.expires > now) return;
    const segments = sizes.map((size) => new Uint8Array(size).fill(index));
    cache.store(owner, id, segments, now);
    model.set(`${owner}/${id}`, { segments, expires: now + 1000 });
  });
  assert.equal(cache.evicted, 0);
}
holds(t, 'the reply cache keeps exactly what has not expired', stores, cacheMatchesMap, 100);

t.test('the reply cache stays within its size, and shrinks when replies expire', async (t) => {
  const cache = new ReplyCache(30_000, 2 ** 20, 5);
  for (let id = 0; id < 50_000; id++) cache.store(1, id, [new Uint8Array(69)], 0);
  t.equal(cache.size, 2 ** 20);
  t.equal(cache.find(1, cache.evicted - 1, 0), undefined);
  t.equal(cache.find(1, cache.evicted, 0).length, 1);
  for (let id = 0; id < 1000; id++) cache.store(2, id, [new Uint8Array(69)], 30_000);
  t.ok(cache.size <= 2 ** 18);
});

function timersFireInOrder(steps) {
  const queue = new TimerQueue();
  const deadlines = new Map();
  const fired = [];
  const timers = Array.from({ length: 400 }, (_, index) => timerFor(() => fired.push(deadlines.get(index))));
  for (const [index, deadline] of steps) {
    if (deadline === null) queue.cancel(timers[index]);
    else queue.schedule(timers[index], deadline);
    deadlines.set(index, deadline);
  }
  queue.expireUntil(500);
  const waiting = [...deadlines.values()].filter((deadline) => deadline !== null).sort((a, b) => a - b);
  assert.deepEqual(
    fired,
    waiting.filter((deadline) => deadline <= 500),
  );
  const next = waiting[fired.length] ?? Infinity;
  const rough = queue.nextDeadline(600);
  assert.ok(rough === next || (rough > 600 && rough < next));
  assert.deepEqual([queue.nextDeadline(), queue.size], [next, waiting.length - fired.length]);
}
holds(
  t,
  'timers fire in order',
  fc.array(fc.tuple(fc.nat(399), fc.option(fc.nat(1000))), { maxLength: 1000, size: 'max' }),
  timersFireInOrder,
  100,
);
holds(
  t,
  'and so do a few that are moved and cancelled again and again',
  fc.array(fc.tuple(fc.nat(11), fc.option(fc.nat(1000), { freq: 3 })), { maxLength: 300, size: 'max' }),
  timersFireInOrder,
  100,
);

function agreesWithMap(ids) {
  const table = new IdTable();
  const map = new Map();
  for (const id of ids) {
    assert.equal(table.get(id), map.get(id));
    assert.equal(table.remove({ id }), false);
    if (map.has(id)) assert.equal(table.remove(map.get(id)), map.delete(id));
    else table.add(map.set(id, { id }).get(id));
    assert.equal(table.size, map.size);
  }
  assert.deepEqual(new Set(table), new Set(map.values()));
}
const anyId = fc.oneof(
  fc.nat(40),
  fc.nat(3).map((step) => step * 2 ** 30),
  fc.nat(3).map((below) => 2 ** 32 - 1 - below),
);
holds(t, 'the table of ids agrees with a Map', fc.array(anyId, { maxLength: 300, size: 'max' }), agreesWithMap, 100);
