import t from 'tap';
import { CODECS } from '../surface/h248.js';
import { fromText } from '../support/messages.js';
import { scriptedPeer } from '../support/scripted-peer.js';
import { local, VirtualNetwork } from '../support/virtual-network.js';
import { addNode } from './node.js';

const [US, PEER] = [local(1), local(2)];

function setUp(options, networkOptions) {
  const network = new VirtualNetwork({ delay: 0, ...networkOptions });
  return { network, node: addNode(network, US, options), peer: scriptedPeer(network, PEER) };
}

t.test('retransmission backs off with jitter up to the ceiling, and ends at T-MAX', async (t) => {
  const seconds = new Set();
  for (const seed of [1, 2, 3]) {
    const { network, node, peer } = setUp({ settings: { tMax: 30_000 } }, { seed });
    const fate = node.request(PEER);
    network.runFor(60_000);
    const gaps = peer.heard.slice(1).map(({ at }, index) => at - peer.heard[index].at);
    const ceilings = gaps.map((_, index) => Math.min(200 * 2 ** index, 4000));
    t.equal(gaps[0], 200);
    t.ok(
      gaps.length > 8 && gaps.every((gap, index) => gap >= ceilings[index] / 2 && gap <= ceilings[index]),
      `${gaps.map(Math.round)}`,
    );
    t.equal(new Set(peer.heard.map(({ body }) => body)).size, 1, 'every copy is the same');
    t.same(fate, { retransmissions: gaps.length, outcomes: [{ timedOut: true, at: 30_000 }] });
    t.same([node.layer.inFlight, node.layer.timers.size], [0, 0]);
    seconds.add(gaps[1]);
  }
  t.equal(seconds.size, 3, 'the jitter differs');
});

t.test('the first retransmission follows the measured delay', async (t) => {
  const { network, node, peer } = setUp({}, { delay: 90 });
  peer.onRequest = (id) => `P=${id}{C=-{S=a}}`;
  for (let count = 0; count < 5; count++) {
    node.request(PEER);
    network.runFor(1000);
  }
  network.delay = 125;
  const fate = node.request(PEER);
  network.runFor(1000);
  t.match(fate, { retransmissions: 0, outcomes: [{ at: 5250 }] });
});

t.test('a peer that is slower than the first wait is soon asked only once', async (t) => {
  const { network, node, peer } = setUp({}, { delay: 175 });
  peer.onRequest = (id) => `P=${id}{C=-{S=a}}`;
  const copies = Array.from({ length: 30 }, () => {
    const fate = node.request(PEER);
    network.runFor(1000);
    return fate.retransmissions;
  });
  t.equal(copies[0], 1);
  t.equal(copies.slice(1).filter((count) => count > 0).length, 0);
});

t.test('ids wrap round, and skip 0', async (t) => {
  const { network, node, peer } = setUp({ lastId: 0xfffffffe });
  peer.onRequest = (id) => `P=${id}{C=-{S=a}}`;
  const fates = [node.request(PEER), node.request(PEER)];
  network.runFor(10);
  t.same(
    peer.heard.map(({ message }) => message.transactions[0].id),
    [0xffffffff, 1],
  );
  t.same(
    fates.map(({ outcomes }) => outcomes.length),
    [1, 1],
  );
});

t.test('a Pending buys time, and the reply after it is acknowledged', async (t) => {
  const { network, node, peer } = setUp();
  const fate = node.request(PEER);
  for (let count = 0; count < 4; count++) peer.ask('PN=1{}', US, { wait: 2000 });
  t.same(fate, { retransmissions: 0, outcomes: [] }, 'though T-MAX has passed');
  t.same(peer.ask('P=1{C=-{S=a}}', US), ['K{1}']);
  t.same(peer.ask('PN=1{}', US), [], 'a Pending after the reply is ignored');
  network.runFor(60_000);
  t.match(fate.outcomes, [{ at: 8000 }]);
  t.equal(fate.outcomes.length, 1);
});

t.test('Pendings cannot keep a request open for ever', async (t) => {
  const { node, peer } = setUp({ settings: { pendingLimit: 3 } });
  const fate = node.request(PEER);
  for (let count = 0; count < 10; count++) peer.ask('PN=1{}', US, { wait: 100 });
  t.same(fate.outcomes, [{ timedOut: true, at: 300 }]);
});

t.test('acknowledgements', async (t) => {
  const { network, node, peer } = setUp();
  for (let count = 0; count < 5; count++) node.request(PEER);
  network.runFor(1);
  t.same(peer.ask('P=1{IA,ER=500{}}P=2{IA,ER=500{}}P=3{ER=500{}}P=4{IA,ER=500{}}', US), ['K{1-2,4}']);
  t.same(peer.ask('P=4{IA,ER=500{}}', US), ['K{4}'], 'again, in case the first was lost');
  t.same(network.notices, [{ kind: 'strayReply', detail: 'transaction 4' }]);

  const always = setUp({ settings: { acknowledgeAll: true } });
  always.node.request(PEER);
  t.same(always.peer.ask('P=1{ER=500{}}', US).at(-1), 'K{1}');
});

t.test('requests that are ready together are bundled, within the limits', async (t) => {
  for (const [settings, sizes] of [
    [{}, [1, 1, 1, 1, 1]],
    [{ perMessage: 3 }, [3, 2]],
    [{ perMessage: 10, maxMessageBytes: 160 }, [2, 2, 1]],
  ]) {
    const { network, node, peer } = setUp({ settings });
    for (let count = 0; count < 5; count++) node.request(PEER);
    network.runFor(10);
    t.same(
      peer.heard.map(({ message }) => message.transactions.length),
      sizes,
    );
  }
});

t.test('segments are acknowledged, and joined in any order', async (t) => {
  const { network, node, peer } = setUp({ version: 3 });
  const fate = node.request(PEER);
  network.runFor(1);
  t.same(peer.ask('P=1/3/&{C=2{S=d}}', US, { version: 3 }), ['SM=1/3/&']);
  t.same(peer.ask('P=1/1{C=1{PR=3,S=a}}P=1/1{C=1{PR=3,S=a}}', US, { version: 3 }), ['SM=1/1', 'SM=1/1']);
  t.same(fate.outcomes, []);
  peer.ask('P=1/2{C=1{S=b},C=2{S=c}}', US, { version: 3 });
  t.same(
    fate.outcomes[0].result.actions.map(
      ({ contextId, commands }) => `${contextId}:${commands.map(({ terminations }) => terminations)}`,
    ),
    ['1:a,b', '2:c,d'],
  );
  t.equal(fate.outcomes[0].result.actions[0].context.priority, 3);
});

t.test('a missing segment ends in a timeout and error 459', async (t) => {
  const { node, peer } = setUp({ version: 3 });
  const fate = node.request(PEER);
  t.equal(peer.ask('P=1/2/&{C=2{S=d}}', US, { version: 3, wait: 6000 }).at(-1), 'ER=459{"transaction 1"}');
  t.match(fate.outcomes, [{ timedOut: true }]);
});

t.test('unfinished replies are charged to limits.memory, and free it when they end', async (t) => {
  const { network, node, peer } = setUp({ version: 3 });
  Object.assign(node.layer.limits, { settings: { ...node.layer.limits.settings, memory: 2e6 } });
  const padding = 'x'.repeat(60_000);
  const segment = (id, number) => peer.ask(`P=${id}/${number}{C=1{S=a{SA{nt/os="${padding}"}}}}`, US, { version: 3 });
  for (let id = 1; id <= 40; id++) {
    node.request(PEER);
    segment(id, 1);
  }
  const held = node.layer.limits.total.bytes;
  t.ok(held <= 1.6e6 && held > 1.5e6, `${held} bytes of 2.4 MB are held`);
  t.match(network.notices.at(-1), { kind: 'limitReached', detail: /^limits.memory .* segment/ });
  network.runFor(60_000);
  t.equal(node.layer.limits.total.bytes, 0);
  const fate = node.request(PEER);
  segment(41, 1);
  segment(41, '2/&');
  t.match(fate.outcomes, [{ result: { actions: [{ commands: { length: 2 } }] } }]);
  t.equal(node.layer.limits.total.bytes, 0);
});

t.test('an error that names no transaction answers a request only if there is just one', async (t) => {
  for (const error of ['ER=406{}', 'P=0{ER=403{}}']) {
    const { node, peer } = setUp();
    const first = node.request(PEER);
    peer.ask(error, US);
    t.match(first.outcomes, [{ result: { error: { code: Number(/4\d\d/.exec(error)) } } }]);
    const others = [node.request(PEER), node.request(PEER)];
    peer.ask(error, US);
    t.same(
      others.flatMap(({ outcomes }) => outcomes),
      [],
    );
  }
});

t.test('a request inherits nothing from the one before it', async (t) => {
  const { network, node, peer } = setUp({ version: 3, settings: { pendingLimit: 1 } });
  node.request(PEER);
  peer.ask('PN=1{}P=1/1{C=1{S=a}}P=1/2/&{C=1{S=b}}', US, { version: 3 });
  const second = node.request(PEER);
  peer.ask('PN=2{}P=2/1/&{C=1{S=c}}', US, { version: 3 });
  t.match(second.outcomes, [{ result: { actions: [{ commands: { length: 1, 0: { terminations: ['c'] } } }] } }]);
  const third = node.request(PEER);
  network.runFor(195);
  t.same(peer.ask('P=3{C=1{S=d}}', US), [], 'with no Pending of its own, it is not acknowledged');
  t.equal(third.outcomes.length, 1);
  const fourth = node.request(PEER);
  network.runFor(210);
  t.equal(fourth.retransmissions, 0, 'and its delay was measured');
});

t.test('a request that is answered while it waits to be bundled still leaves as it was', async (t) => {
  const { network, node, peer } = setUp({ settings: { perMessage: 5 } });
  node.request(PEER, 'C=-{S=first}');
  const back = node.sender.routeTo(PEER, CODECS.compact, 2);
  node.requesterFor().receiveReply({ kind: 'reply', id: 1, actions: [] }, back, 20, network.now);
  node.request(PEER, 'C=-{S=second}');
  network.runFor(10);
  t.same(
    peer.heard.map(({ body }) => body),
    ['T=1{C=-{S=first}}T=2{C=-{S=second}}'],
  );
});

t.test('a lost link ends the requests that were open, in order, and not those that this sets off', async (t) => {
  const { node } = setUp({ settings: { retransmit: false } });
  const requester = node.requesterFor();
  const route = node.sender.routeTo(PEER, CODECS.compact, 2);
  const actions = CODECS.compact.encodeActions(fromText('!/2 a T=1{C=-{S=a}}').transactions[0].actions);
  const ended = [];
  const send = (name) => {
    const timedOut = () => {
      ended.push(name);
      send('again');
    };
    requester.send(route, actions, { timedOut }, 0);
  };
  const names = [...Array(40).keys()];
  names.forEach(send);
  requester.abandon(1);
  t.same(ended, names);
  t.equal(node.layer.inFlight, names.length);
});

t.test('a route is used again only for the same peer, codec and version', async (t) => {
  const { sender } = setUp().node;
  const wanted = [
    [PEER, CODECS.ber, 1],
    [PEER, CODECS.ber, 3],
    [PEER, CODECS.text, 1],
    [US, CODECS.ber, 1],
    [{ ...PEER, pointCode: 7 }, CODECS.ber, 1],
  ];
  for (const [peer, codec, version] of wanted) {
    const before = sender.routeTo(PEER, CODECS.ber, 1);
    const route = sender.routeTo({ ...peer }, codec, version);
    t.same([route.peer, route.codec.encoding, route.version], [peer, codec.encoding, version]);
    t.equal(route === before, peer === PEER && codec === CODECS.ber && version === 1);
  }
});
