import t from 'tap';
import { CALLS, offerCalls, scheduleMscIncident } from '../surface/msc.js';
import { VirtualNetwork } from '../support/virtual-network.js';
import { TARGET, addGateways, planOf, runRole } from '../support/virtual-run.js';

const [MINUTE, HOUR] = [60_000, 3_600_000];
const DAY = 24 * HOUR;

const PROFILE = {
  gateways: { count: 4, trunks: { count: 2 }, answer: { delay: '20ms', errorRate: '0.5%', pendingRate: '1%' } },
  mix: {
    heartbeat: 10,
    dtmf: 10,
    congestion: 2,
    'bearer-released': 2,
    'circuit-flap': 3,
    'trunk-flap': 1,
    'communication-up': 0.2,
    'warm-register': 0.1,
  },
  stages: [{ pacer: 'poisson', rate: 0.2, duration: '24h' }],
  drain: '5m',
  incidents: [
    { kind: 'link-loss', at: '7m', for: '45s', every: '23m', share: '50%' },
    { kind: 'link-loss', at: '3m', for: '3s', every: '11m', share: '25%' },
    { kind: 'cold-boot', at: '20m', for: '10s', every: '97m', share: '25%' },
    { kind: 'warm-boot', at: '30m', for: '10s', every: '101m', share: '25%' },
    { kind: 'failure', at: '40m', for: '1s', every: '53m', share: '50%' },
    { kind: 'lock', at: '50m', for: '3m', every: '59m', share: '25%' },
    { kind: 'trunk-loss', at: '9m', for: '2m', every: '31m', share: '50%' },
  ],
};

/** The entries in every array, Map and Set that can be reached from here. */
function entriesUnder(...roots) {
  const seen = new Set(roots);
  let entries = 0;
  for (const object of seen) {
    const isTable = Array.isArray(object) || object instanceof Map || object instanceof Set;
    const children = isTable ? [...object.values()] : ArrayBuffer.isView(object) ? [] : Object.values(object);
    if (isTable) entries += children.length;
    // Histograms have a fixed size, and the codecs are shared with every other test.
    for (const child of children)
      if (typeof child === 'object' && child && !child.hdr && !child.packages) seen.add(child);
  }
  return entries;
}

function viewsOf(gateway, server) {
  const { calls, circuits, availability } = server.gateways.find(({ name }) => name.endsWith(gateway.sender.mid.port));
  const numeric = (ids) => [...ids].sort((a, b) => a - b);
  const busyOf = (pcm) =>
    [...gateway.connections.terminations.values()]
      .filter(({ context, name }) => context && name.startsWith(`TDM_${pcm}/`))
      .reduce((mask, { id }) => mask | (1 << (id & 31)), 0);
  return [
    {
      isAvailable: !gateway.service.outage && gateway.control.isRegistered,
      contexts: numeric(gateway.connections.contexts.keys()),
      groups: [1, 2].map((pcm) => ({ inService: ~1 & ~gateway.service.outOfService.get(pcm), busy: busyOf(pcm) })),
    },
    {
      isAvailable: availability === 'available',
      contexts: numeric([...calls.values()].flatMap(({ contexts }) => [...contexts])),
      groups: circuits.groups.map(({ inService, busy }) => ({ inService, busy })),
    },
  ];
}

for (const [seed, encoding] of [
  [1, 'ber'],
  [2, 'compact'],
]) {
  t.test(`a day of mixed traffic in ${encoding}, with loss and restarts`, async (t) => {
    const network = new VirtualNetwork({ seed, loss: 0.08, duplication: 0.02, jitter: 150 });
    network.sent = undefined;
    // The heartbeat is off, so that nothing but the recovery procedures can put things right.
    const server = network.addMsc(TARGET, {
      trunks: { type: 'E1', first: 1, count: 2 },
      hold: 5 * MINUTE,
      armEvents: true,
      heartbeat: 0,
    });
    server.listener = server.events = undefined;
    server.layer.notices.note = () => undefined;
    offerCalls(server, 0.1, Object.fromEntries(Object.keys(CALLS).map((name) => [name, 1])), [MINUTE, DAY]);
    scheduleMscIncident(server, { kind: 'msc-restart', at: HOUR, for: 30_000, every: 131 * MINUTE }, [0, DAY]);
    scheduleMscIncident(server, { kind: 'ordered-re-register', at: 15 * MINUTE, for: 0, every: 73 * MINUTE }, [0, DAY]);
    const plan = planOf({ ...PROFILE, seed, encoding });
    const role = addGateways(network, plan);
    const sizes = [];
    for (let at = HOUR / 2; at < DAY; at += HOUR / 2)
      network.at(at, () => sizes.push(entriesUnder(server, role.gateways)));

    const summary = runRole(network, plan, role, { interval: HOUR });
    network.loss = 0;
    network.runFor(MINUTE);

    const { counts } = server;
    t.ok(
      counts.callsCompleted > 2000 &&
        counts.callsCleared > 500 &&
        counts.callsFailed > 100 &&
        counts.strayContextsReleased > 10,
      JSON.stringify(counts),
    );
    t.ok(counts.restarts === 11 && summary.transactions.retransmitted > 3000 && server.calls > 0);
    for (const gateway of role.gateways)
      t.strictSame(...viewsOf(gateway, server), `both sides agree on gateway ${gateway.index + 1}`);
    const mean = (some) => some.reduce((sum, size) => sum + size) / some.length;
    t.ok(mean(sizes.slice(-12)) < 1.2 * mean(sizes.slice(-24, -12)), `no table is still growing: ${sizes}`);

    network.runFor(10 * MINUTE);
    t.same(
      [server.calls, ...role.gateways.map(({ connections }) => connections.contexts.size)],
      [0, 0, 0, 0, 0],
      'and when the last call has ended, nothing is left',
    );
  });
}
