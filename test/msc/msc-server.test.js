import assert from 'node:assert/strict';
import fc from 'fast-check';
import t from 'tap';
import { CODECS, encodingOf, ENCODINGS } from '../surface/h248.js';
import { decode, encode } from '../../dist/index.js';
import { anyMessage, damaged } from '../support/any-message.js';
import { holds } from '../support/conditions.js';
import { scriptedPeer } from '../support/scripted-peer.js';
import { local, VirtualNetwork } from '../support/virtual-network.js';
import { gatewayAddress, TARGET, virtualRun } from '../support/virtual-run.js';

const register = (id, more = ',V=2') => `T=${id}{C=-{SC=ROOT{SV{MT=RS,RE="901"${more}}}}}`;

function setUp(settings) {
  const network = new VirtualNetwork();
  return { network, server: network.addMsc(TARGET, settings), peer: scriptedPeer(network, local(1)) };
}

t.test('its transaction ids are one series, whichever gateway they go to', async (t) => {
  const { network, peer } = setUp();
  const peers = [peer, scriptedPeer(network, local(2), 'b'), scriptedPeer(network, local(3), 'c')];
  for (const each of peers) each.ask(register(1), TARGET, { version: 1 });
  const firstIds = peers.map(({ heard }) => Number(/T=(\d+)/.exec(heard.map(({ body }) => body).join())[1]));
  t.same(
    firstIds.map((id) => id - firstIds[0]),
    [0, 1, 2],
  );
});

t.test('it agrees on the lower version', async (t) => {
  const { server, peer } = setUp({ version: 2 });
  const ask = (body) => peer.ask(body, TARGET, { version: 1 })[0];
  t.equal(ask(register(1, ',V=3')), 'P=1{C=-{SC=ROOT{SV{V=2}}}}');
  t.equal(ask(register(2, ',V=1')), 'P=2{C=-{SC=ROOT{SV{V=1}}}}');
  t.equal(ask(register(3, '')), 'P=3{C=-{SC=ROOT{SV{V=1}}}}');
  t.equal(ask(register(4, ',V=0')), 'P=4{C=-{SC=ROOT{ER=406{}}}}');
  t.equal(
    ask(register(5, ',V=2,20300101T00000000')),
    'P=5{C=-{SC=ROOT{SV{V=2,19700101T00000004}}}}',
    'and gives a time stamp for one',
  );
  t.hasStrict(server.counts, { requests: 5, registrations: 4, gateways: 1 });
});

t.test('a request in a version above its own is error 406', async (t) => {
  const { server, peer } = setUp({ version: 2 });
  t.same(peer.ask(register(1, ',V=3'), TARGET, { version: 3 }), ['P=1{ER=406{}}']);
  t.hasStrict(server.counts, { requests: 1, registrations: 0 });
});

t.test('it answers in the encoding of the request, unless it is given one', async (t) => {
  const encodingsOfReplies = ({ peer }) => {
    ENCODINGS.forEach((encoding, id) => peer.ask(register(id + 1), TARGET, { encoding }));
    const replies = peer.heard.filter(({ body }) => body.startsWith('P='));
    return replies.map(({ bytes }) => encodingOf(bytes));
  };
  t.same(encodingsOfReplies(setUp()), ['ber', 'text', 'compact']);
  t.same(encodingsOfReplies(setUp({ codec: CODECS.text })), ['text', 'text', 'text']);
});

t.test('it takes only what a gateway may send, once that has registered', async (t) => {
  const { peer } = setUp();
  const notify = (id) => `T=${id}{C=-{N=TDM_1/1{OE=1{g/cause}}}}`;
  t.match(peer.ask(notify(1), TARGET), [/^P=1{C=-{N=TDM_1\/1{ER=504/]);
  peer.ask(register(2), TARGET);
  t.same(peer.ask(notify(3), TARGET), ['P=3{C=-{N=TDM_1/1}}']);
  t.same(peer.ask('T=4{C=${A=$}}', TARGET), ['P=4{C=${A=${ER=443{}}}}']);
});

t.test('new MIDs cannot make it grow without end', async (t) => {
  const { network, server } = setUp();
  Object.assign(server.layer.limits, { settings: { ...server.layer.limits.settings, memory: 12_000 } });
  const from = (mid) => scriptedPeer(network, local(1), mid).ask(register(1), TARGET)[0];
  t.match(['a', 'b', 'c', 'A'].map(from), [/V=2/, /V=2/, /ER=510/, /V=2/]);
  network.runFor(31_000);
  t.match(from('c'), /V=2/, 'silent gateways make room');
});

const hostile = fc.tuple(anyMessage, fc.constantFrom(...ENCODINGS)).chain(([message, encoding]) => {
  const bytes = encode(message, encoding);
  return fc.array(fc.oneof(fc.constant(bytes), damaged(bytes), damaged(bytes)), { minLength: 10, maxLength: 10 });
});

function bothRolesSurvive(datagrams) {
  const { network } = setUp();
  virtualRun(network, { gateways: { count: 1 }, stages: [{ rate: 1, duration: '1s' }] });
  network.listen(local(1), (bytes) => assert.ok(decode(bytes)));
  for (const bytes of datagrams) [TARGET, gatewayAddress(0)].forEach((to) => network.link(local(1)).send(bytes, to));
  network.runFor(10);
}
holds(
  t,
  'whatever a server or a gateway is sent, it answers with valid messages or not at all',
  hostile,
  bothRolesSurvive,
  300,
);
