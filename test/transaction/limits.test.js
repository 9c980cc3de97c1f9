// No peer can make either role keep or do more than its limits allow, and the others are still served.
import t from 'tap';
import { RunTotals, summarise } from '../surface/results.js';
import { DEFAULT_LIMITS, NO_IMPAIRMENT } from '../surface/transaction.js';
import { controlledGateway } from '../mgw/controlled.js';
import { notifying, scene } from '../results/scenes.js';
import { GATEWAY_FLOODS, MSC_FLOODS } from '../support/floods.js';
import { scriptedPeer } from '../support/scripted-peer.js';
import { local, VirtualNetwork } from '../support/virtual-network.js';
import { addGateways, gatewayAddress, planOf, TARGET } from '../support/virtual-run.js';

const MEMORY = 1e6;
const REGISTER = 'T=99999{C=-{SC=ROOT{SV{MT=RS,RE="901",V=3}}}}';

/** Sends until a limit is reached, and returns the key of the first, and the most memory that was in use. */
function flood(network, { limits }, send, most) {
  const keys = [];
  const reached = limits.reached.bind(limits);
  limits.reached = (key, reason) => (keys.push(key), reached(key, reason));
  let peak = 0;
  for (let n = 1; n <= most && keys.length < 3; n++) {
    send(n);
    network.runFor(5);
    peak = Math.max(peak, limits.total.bytes);
  }
  return [keys[0], peak <= MEMORY];
}

for (const [name, { key, body, gateways }] of Object.entries(GATEWAY_FLOODS)) {
  t.test(`a gateway holds under ${name}`, async (t) => {
    const network = new VirtualNetwork({ delay: 0 });
    const peer = scriptedPeer(network, TARGET);
    const limits = { memory: '1MB', work: 10_000 };
    const own = { count: 2, version: 3, register: 'once', trunks: { count: 64 }, ...gateways };
    const role = addGateways(network, planOf({ encoding: 'compact', limits, gateways: own }));
    network.drive(role.layer);
    peer.onRequest = (id) => `P=${id}{C=-{SC=ROOT{SV{V=3}}}}`;
    for (const gateway of role.gateways) gateway.control.boot('register', 0, 0);
    network.runFor(1);
    peer.onRequest = () => [];
    // The floods on full groups fill only 4 of them here, and the one that replaces descriptors uses one circuit.
    const numbered = (n) => (gateways?.trunks && n > 1 ? 1024 + n : key ? n : 64 * 31 * n);
    const send = (n) => peer.send(body(numbered(n)), gatewayAddress(0), 3);
    t.same(flood(network, role.layer, send, key ? 400 : 40), [key, true]);
    const replies = peer.ask('T=1{C=${A=TDM_1/1}}', gatewayAddress(1), {
      version: 3,
      wait: gateways?.answer ? 4010 : 1,
    });
    t.ok(
      replies.some((reply) => /^P=1{(?:IA,)?C=1{A=TDM_1\/1}}/.test(reply)),
      'the other gateway is served',
    );
    role.gateways.forEach((gateway) => gateway.reset());
    network.runFor(30_000);
    t.equal(role.layer.limits.total.bytes, 0, 'all is given back');
  });
}

for (const [name, { key, body, mid = () => 'wild', msc }] of Object.entries(MSC_FLOODS)) {
  t.test(`the MSC Server holds under ${name}`, async (t) => {
    const network = new VirtualNetwork({ delay: 0 });
    const settings = {
      trunks: { type: 'E1', first: 1, count: msc?.trunks ?? 1 },
      answer: { ...NO_IMPAIRMENT, delay: msc?.answer ? 4000 : 0 },
    };
    const { layer } = network.addMsc(TARGET, settings, { limits: { ...DEFAULT_LIMITS, memory: MEMORY } });
    const wild = scriptedPeer(network, local(1), 'wild');
    wild.ask(REGISTER, TARGET, { wait: settings.answer.delay + 1 });
    const send = (n) => wild.sendRaw(`!/3 ${mid(n)} ${body(n)}`, TARGET);
    t.same(flood(network, layer, send, 400), [key, true]);
    t.ok(wild.heard.some((heard) => heard.body.includes('ER=510')));
    const replies = scriptedPeer(network, local(2), 'tame').ask(REGISTER, TARGET, { wait: settings.answer.delay + 1 });
    t.match(replies.join(), /P=99999{(?:IA,)?C=-{SC=ROOT{SV{V=3}}}}/, 'a new gateway is served');
  });
}

t.test('the work of a group wildcard follows its matches, and not the number of contexts', async (t) => {
  const { ask, gateway } = controlledGateway({ trunks: { count: 16 } }, { limits: { work: 1000 } });
  for (let pcm = 1; pcm <= 16; pcm++) ask(Array.from({ length: 31 }, (_, n) => `C=\${A=TDM_${pcm}/${31 - n}}`).join());
  const { contexts } = gateway.connections;
  contexts.values = () => t.fail('it walked the contexts');
  t.match(ask('C=*{AV=TDM_2/*{AT{}}}'), /^C=32{AV=TDM_2\/31},C=33{AV=TDM_2\/30},.*C=62{AV=TDM_2\/1}$/);
});

t.test('a refusal by a limit makes the run inconclusive, and names the key', async (t) => {
  const LONG = `T=1{C=\${A=\${E=1{g/cause{a="${'x'.repeat(60_000)}"}}}}}`;
  const wide = `T=1{C=-{${new Array(300).fill('AV=ROOT{AT{}}')}}}`;
  for (const [key, bodies, raised] of [
    ['limits.memory', Array.from({ length: 20 }, (_, n) => LONG.replace('1', n + 1)), { limits: { memory: '9MB' } }],
    ['limits.items', [wide], { limits: { items: 400 } }],
    [
      'transactions.maxRequestsReceived',
      [Array.from({ length: 300 }, (_, n) => `T=${n + 1}{C=-{AV=ROOT{AT{}}}}`).join('')],
      { transactions: { maxRequestsReceived: 300 } },
    ],
  ]) {
    const prepare = (network) => {
      const peer = scriptedPeer(network, local(1));
      network.at(1500, () => bodies.forEach((body) => peer.send(body, gatewayAddress(0))));
    };
    const run = (more) =>
      scene(notifying([{ rate: 10, duration: '2s' }], { limits: { memory: '1MB' }, ...more }), { prepare }).summary;
    t.match(run(), { verdict: 'inconclusive', reasons: [new RegExp(`own limits .* raise ${key}\\.$`)] }, key);
    t.equal(run(raised).verdict, 'pass', 'and raising that key helps');
  }
});

t.test('so does a limit of the embedded MSC Server', async (t) => {
  const [{ header }, ...records] = scene(notifying([{ rate: 10, duration: '1s' }])).records;
  records.at(-1).end.mscCounts = { limitReached: 2, 'limits.work': 2 };
  const totals = new RunTotals(header);
  records.forEach((record) => totals.add(record));
  t.match(summarise(totals), { verdict: 'inconclusive', reasons: [/2 times in the embedded .* raise limits.work/] });
});

t.test('a request that may have been executed twice, because the reply cache was full, is counted', async (t) => {
  const network = new VirtualNetwork({ delay: 0 });
  network.addMsc(TARGET, {}, { limits: { ...DEFAULT_LIMITS, replyCache: 1 << 16 } });
  const peer = scriptedPeer(network, local(1));
  const notify = (id) => peer.ask(`T=${id}{C=-{${new Array(100).fill('N=TDM_1/1{OE=1{g/cause}}')}}}`, TARGET);
  peer.ask(REGISTER.replace('99999', '1'), TARGET);
  for (let id = 2; id < 100; id++) notify(id);
  const reached = () => network.notices.filter(({ kind }) => kind === 'limitReached').map(({ detail }) => detail);
  notify(99);
  t.same(reached(), []);
  notify(2);
  t.match(reached(), [/^limits.replyCache is 65536/]);
});
