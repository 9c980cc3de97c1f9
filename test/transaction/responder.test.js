import t from 'tap';
import { berAction, berMessage, BER_ROOT, tlv } from '../support/messages.js';
import { scriptedPeer } from '../support/scripted-peer.js';
import { local, VirtualNetwork } from '../support/virtual-network.js';
import { addNode, echo } from './node.js';

const [US, PEER] = [local(1), local(2)];
const REQUEST = 'T=5{C=-{S=a}}';
const REPLY = 'P=5{C=-{S=a}}';

function setUp(settings) {
  const network = new VirtualNetwork({ delay: 0 });
  return { network, node: addNode(network, US, { settings }), peer: scriptedPeer(network, PEER) };
}

t.test('a duplicate gets the stored reply until LONG-TIMER', async (t) => {
  const { network, node, peer } = setUp();
  t.same(peer.ask(REQUEST, US, { wait: 29_000 }), [REPLY]);
  t.same(peer.ask('T=5{C=-{S=other}}', US, { wait: 2000 }), [REPLY]);
  t.equal(node.executed.length, 1);
  t.same(scriptedPeer(network, local(3), 'another').ask(REQUEST, US), [REPLY]);
  t.equal(node.executed.length, 2, 'the same id from another MID is another request');
  peer.ask(REQUEST, US);
  t.equal(node.executed.length, 3, 'and so is one after LONG-TIMER');
  t.same(scriptedPeer(network, local(4)).ask(REQUEST, US), [REPLY], 'a reply goes to where the copy came from');
  t.equal(node.executed.length, 3);
});

t.test('a duplicate of an acknowledged request is ignored', async (t) => {
  const { node, peer } = setUp();
  peer.ask(`${REQUEST}T=6{C=-{S=a}}T=7{C=-{S=a}}`, US);
  t.same(peer.ask('K{4-5,7}', US), []);
  t.same(peer.ask(`${REQUEST}T=6{C=-{S=a}}T=7{C=-{S=a}}`, US), ['P=6{C=-{S=a}}']);
  t.equal(node.executed.length, 3);
  t.same(peer.ask('K{0-4294967295}'.repeat(4000), US), [], 'vast ranges end');
});

t.test('a slow request gets Pendings, and its reply asks for an acknowledgement', async (t) => {
  const { network, node, peer } = setUp();
  node.execute = (request, now) => network.at(now + 1500, (later) => request.respond(echo(request), later));
  t.same(peer.ask(REQUEST, US, { wait: 1000 }), ['PN=5{}'], 'unasked');
  t.same(peer.ask(REQUEST, US, { wait: 5000 }), ['PN=5{}', 'P=5{IA,C=-{S=a}}'], 'and for a duplicate');
  t.same([node.executed.length, node.layer.running, node.layer.timers.size], [1, 0, 0]);
});

t.test('past the Pending limit the answer is 506, and a late result is dropped', async (t) => {
  const { network, node, peer } = setUp({ pendingLimit: 2 });
  node.execute = (request, now) => network.at(now + 9000, (later) => request.respond(echo(request), later));
  t.same(peer.ask(REQUEST, US, { wait: 20_000 }), ['PN=5{}', 'PN=5{}', 'P=5{IA,ER=506{}}']);
});

t.test('replies are bundled, and too many requests are refused', async (t) => {
  const { node, peer } = setUp({ perMessage: 2, maxRequestsReceived: 3 });
  const requests = (ids) => ids.map((id) => `T=${id}{C=-{S=a}}`).join('');
  t.same(peer.ask(requests([1, 2, 3]), US), ['P=1{C=-{S=a}}P=2{C=-{S=a}}', 'P=3{C=-{S=a}}']);
  t.same(peer.ask(requests([4, 5, 6, 7]), US), ['ER=413{}']);
  t.equal(node.executed.length, 3);
});

t.test('a long reply goes in segments from version 3, and is error 533 before that', async (t) => {
  const { peer } = setUp({ maxMessageBytes: 120 });
  const commands = Array.from({ length: 12 }, (_, index) => `S=TDM_1/${index}`);
  const segments = peer.ask(`T=1{C=7{${commands}}}`, US, { version: 3 });
  t.match(segments, [/^P=1\/1{C=7{/, /^P=1\/2{C=7{/, /^P=1\/3{C=7{/, /^P=1\/4\/&{C=7{/]);
  t.same(segments.join().match(/S=TDM_1\/\d+/g), commands);
  t.ok(peer.heard.every(({ bytes }) => bytes.length <= 120));
  t.same(peer.ask(`T=1{C=7{${commands}}}`, US, { version: 3 }), segments, 'a duplicate gets them all again');
  t.same(peer.ask(`T=2{C=7{${commands}}}`, US), ['P=2{ER=533{}}']);
  t.same(
    peer.ask(`T=3{C=7{S=${'a'.repeat(64)}}}`, US, { version: 3 }),
    ['P=3{ER=533{}}'],
    'one command cannot be split',
  );
});

t.test('a syntax error is answered at its level, after what was readable', async (t) => {
  const withoutTexts = (bodies) => bodies.join('').replace(/{"[^"]*"}/g, '');
  for (const [request, reply] of [
    ['T=x{C=-{S=a}}', 'P=0{ER=403}'],
    [`${REQUEST} junk`, `${REPLY}P=0{ER=403}`],
    ['T=5{', 'P=5{ER=403}'],
    ['T=5{C=1{S=a}', 'P=5{C=1{S=a,ER=403}}'],
    ['T=5{junk}', 'P=5{ER=422}'],
    ['T=5{C=1{S=a},junk}', 'P=5{ER=422}'],
    ['T=5{C=1{S=a},C=x{S=b}}', 'P=5{C=1{S=a},C=-{ER=422}}'],
    ['T=5{C=1{S=a', 'P=5{C=1{S=a,ER=422}}'],
    ['T=5{C=1{S=}}', 'P=5{C=1{ER=442}}'],
    ['T=5{C=1{S=a},C=2{S=b,S=c{junk}}}', 'P=5{C=1{S=a},C=2{S=b,ER=442}}'],
    ['P=5{C=1{junk', ''],
    ['PN=x', ''],
    ['ER=x', ''],
  ]) {
    t.equal(withoutTexts(setUp().peer.ask(request, US)), reply, request);
  }
  for (const [bytes, reply] of [
    ['junk', 'ER=400'],
    ['', 'ER=400'],
    [`!/9 peer ${REQUEST}`, 'ER=406'],
    [Buffer.from('3003a101', 'hex'), 'ER=400'],
    [Buffer.from(berMessage(tlv('a0', '800105', 'a100')), 'hex'), 'P=5{ER=422}'],
    [
      Buffer.from(
        berMessage(
          tlv(
            'a0',
            '800105',
            tlv('a1', berAction(tlv('30', tlv('a0', tlv('a3', tlv('a0', BER_ROOT)))), tlv('30', 'a000'))),
          ),
        ),
        'hex',
      ),
      'P=5{C=-{S=ROOT,ER=442}}',
    ],
  ]) {
    const { network, peer } = setUp();
    peer.sendRaw(bytes, US);
    network.runFor(1);
    t.equal(withoutTexts(peer.heard.map(({ body }) => body)), reply);
    t.equal(peer.heard[0].bytes[0] === 0x30, bytes[0] === 0x30, 'in the encoding that it came in');
  }
});

t.test('the transactions after a broken one are still executed', async (t) => {
  const command = (contents) => tlv('30', tlv('a0', contents));
  const request = (id, contents) => tlv('a0', `80010${id}`, tlv('a1', berAction(command(contents))));
  const subtract = tlv('a3', tlv('a0', BER_ROOT));
  const [good, broken] = [(id) => `T=${id}{C=-{S=ROOT}}`, (id) => `T=${id}{C=-{S=ROOT{junk "}"}}}`];
  for (const [encoding, bytes] of Object.entries({
    text: `!/2 mgw ${good(1)}${broken(2)}${good(3)}${broken(4)}${good(5)}`,
    ber: Buffer.from(berMessage(...[1, 2, 3, 4, 5].map((id) => request(id, id % 2 ? subtract : ''))), 'hex'),
  })) {
    const { network, node } = setUp();
    const peer = scriptedPeer(network, PEER, 'mgw');
    peer.sendRaw(bytes, US);
    network.runFor(1);
    const replies = peer.heard.map(({ body }) => body.replace(/{"[^"]*"}/g, '')).join('');
    t.equal(replies, 'P=1{C=-{S=ROOT}}P=2{C=-{ER=442}}P=3{C=-{S=ROOT}}P=4{C=-{ER=442}}P=5{C=-{S=ROOT}}', encoding);
    const executed = node.executed.length;
    t.same(peer.ask(good(5), US, { encoding }), ['P=5{C=-{S=ROOT}}']);
    t.equal(node.executed.length, executed, 'and count as those of their sender');
  }
});

t.test('the readable part of a broken request runs at most once', async (t) => {
  const { node, peer } = setUp();
  t.same(peer.ask('T=5{C=1{S=a', US), peer.ask('T=5{C=1{S=a', US));
  t.equal(node.executed.length, 1);
});

t.test('a peer that answers errors with nonsense does not keep us going', async (t) => {
  const { network } = setUp();
  network.delay = 1;
  const link = network.link(PEER);
  network.listen(PEER, () => link.send(Buffer.from('nonsense'), US));
  link.send(Buffer.from('nonsense'), US);
  network.runFor(60_000);
  t.equal(network.sent.length, 201);
});
