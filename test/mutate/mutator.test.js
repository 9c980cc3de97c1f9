import assert from 'node:assert/strict';
import t from 'tap';
import { codecsWith } from '../surface/h248.js';
import { encode } from '../../dist/index.js';
import {
  deepCopy,
  fieldsOf,
  framingCount,
  messageShape,
  mutateFrame,
  Mutator,
  shrinkCandidates,
  spliceElements,
} from '../surface/mutate.js';
import { m3ua, parameter, protocolData, tpkt, u32 } from '../capture/build.js';
import { anyMessage } from '../support/any-message.js';
import { holds } from '../support/conditions.js';
import { bodyOf, decoded, fromText } from '../support/messages.js';
import { firstCases, SENDER } from './support.js';

const message = (body) => fromText(`!/2 mgw ${body}`);
const hexOf = ({ bytes }) => Buffer.from(bytes).toString('hex');
const berMutator = new Mutator({ encoding: 'ber', seed: 5 });

t.test('a case depends on the seed and its number, not on what was asked before', async (t) => {
  const numbers = [0, 1, 777, 20_000, berMutator.systematicCount, 10 ** 7, 2 ** 32 + 10 ** 7];
  const first = numbers.map((number) => berMutator.caseAt(number, SENDER));
  const again = new Mutator({ encoding: 'ber', seed: 5 });
  t.same(
    numbers
      .toReversed()
      .map((number) => hexOf(again.caseAt(number, SENDER)))
      .reverse(),
    first.map(hexOf),
  );
  t.equal(new Set(first.map(hexOf)).size, numbers.length);
  const other = { mid: { kind: 'device', name: 'a' }, version: 1, transactionId: 1 };
  t.equal(again.caseAt(777, other).name, first[2].name, 'its name does not depend on the sender');
  t.same(
    numbers.map((number) => again.seedOf(number).name),
    first.map(({ name }) => name.split('/')[0]),
  );
});

t.test('a seed is as it was after any number of cases, for any senders', async (t) => {
  for (const encoding of ['ber', 'compact']) {
    const mutator = new Mutator({ encoding, seed: 5, groups: ['presence', 'placement', 'out-of-range'] });
    const before = firstCases(mutator, 1000).map(hexOf);
    const other = { mid: Object.freeze({ kind: 'ip4', address: '127.0.0.1' }), version: 3, transactionId: 7 };
    for (let number = 0; number < 3000; number++) mutator.caseAt(10 ** 6 + 16 * number, other);
    t.same(firstCases(mutator, 1000).map(hexOf), before, encoding);
  }
});

t.test('groups can be chosen, and another seed gives the same cases in another order', async (t) => {
  const [one, two] = [1, 2].map((seed) => new Mutator({ encoding: 'text', seed, groups: ['sdp'] }));
  const [first, second] = [one, two].map((mutator) => firstCases(mutator).map(({ name }) => name));
  t.notSame(first, second);
  t.ok(first.filter((name) => second.includes(name)).length > 0.98 * first.length);
  t.same([...new Set(firstCases(one, first.length + 500).map(({ group }) => group))], ['sdp']);
  t.equal(one.vary(message('PN=1{}')).mutator, 'none', 'a message without SDP goes as it is');
  t.ok(new Mutator({ encoding: 'text', seed: 1, groups: ['ber-tags', 'framing'] }).isEmpty);
});

t.test('stacked cases build on favoured ones, of which only so many are kept', async (t) => {
  const start = berMutator.systematicCount;
  const favourite = berMutator.caseAt(3, SENDER);
  const change = favourite.name.slice(favourite.name.indexOf('/') + 1);
  const heirs = () =>
    Array.from({ length: 400 }, (_, index) => berMutator.caseAt(start + 100 * index, SENDER)).filter(
      ({ name }) => name.includes(change) && name.includes('+'),
    ).length;
  t.ok(heirs() < 10);
  berMutator.favour(favourite);
  t.ok(heirs() > 120);
  for (let number = 10; number < 1000; number++) berMutator.favour(berMutator.caseAt(number, SENDER));
  t.ok(heirs() < 10);
});

t.test("a user's seeds and packages are fuzzed, within the link's limit", async (t) => {
  const codecs = codecsWith([
    { name: 'acme', id: 0x8001, events: { alarm: [1, { level: [1, { low: 1, high: 2 }] }] } },
  ]);
  const notify = (id) => message(`T=9{C=9{N=${id}{OE=9{acme/alarm{level=low}}}}}`);
  const seeds = [
    { name: 'text only', message: notify('line/1') },
    ...Array.from({ length: 1000 }, (_, index) => ({ name: `own ${index}`, message: notify(`Ephemeral_${index}`) })),
  ];
  const mutator = new Mutator({
    encoding: 'ber',
    codecs,
    seed: 1,
    seeds,
    groups: ['packages', 'lists'],
    maxBytes: 1400,
  });
  const cases = firstCases(mutator);
  const own = cases.filter(({ name }) => name.startsWith('own'));
  t.match(mutator.unusableSeeds, [{ name: 'text only', reason: /termination 'line\/1'/ }]);
  t.equal(new Set(own.map(({ name }) => name.split('/')[0])).size, 3, 'a few of those that are alike');
  t.ok(cases.some(({ name }) => name.endsWith('item:acme/alarm{level=high}')));
  const kept = own.find(({ name }) => name.endsWith('.events/repeat:2'));
  t.match(
    bodyOf(codecs.ber.decode(kept.bytes)),
    'T=1234567890{C=4711{N=Ephemeral_77{OE=815{acme/alarm{level=low},acme',
  );
  t.ok(cases.every(({ bytes }) => bytes.length <= 1400));
});

t.test('seeds are alike only if they have the same fields', async (t) => {
  const [mode, reserve, again] = ['MO=SR', 'RV=ON', 'MO=RC'].map((item) =>
    fieldsOf(message(`T=1{C=1{A=a{M{O{${item}}}}}}`).transactions),
  );
  t.not(mode, reserve);
  t.equal(mode, again);
});

t.test('a reply is varied in what the target acts on first, each change once', async (t) => {
  const reply = (id) => message(`P=${id}{C=-{AV=ROOT{PG{g-1,root-2}}}}`);
  const cases = Array.from({ length: 300 }, (_, index) => berMutator.vary(reply(1000 + index)));
  t.equal(new Set(cases.map(({ name }) => name)).size, cases.length);
  const arriving = cases.filter(({ bytes }, index) =>
    decoded(bytes)?.transactions?.some(({ id }) => id === 1000 + index),
  );
  t.ok(arriving.length > 240, `${arriving.length} answer their request`);
  const lacking = (made, endings) => endings.filter((ending) => !made.some(({ name }) => name.endsWith(ending)));
  t.same(lacking(cases.slice(0, 200), ['[0].packages/keep:none', '.packages[0].version/set:0']), [], 'its own fields');
  const adds = Array.from({ length: 1500 }, () => berMutator.vary(message('P=1{C=1{A=Ephemeral_1}}')));
  t.same(lacking(adds, ['.local/keep:none', '.streams[0].id/set:0']), [], 'and then those of other replies to an Add');
});

t.test('a reply that has no form in the encoding uses up no change', async (t) => {
  const reply = (id) => message(`P=1{C=1{MV=${id}}}`);
  const [one, other] = [0, 1].map(() => new Mutator({ encoding: 'ber', seed: 1, groups: ['numbers'] }));
  for (const mutator of [one, other]) mutator.vary(reply('TDM_1/1'));
  t.throws(() => one.vary(reply('line/1')), { name: 'EncodeError' });
  t.equal(one.vary(reply('TDM_1/1')).name, other.vary(reply('TDM_1/1')).name);
});

t.test('a seed with hundreds of like parts has changes in only some of them', async (t) => {
  const six = (part) => Array(6).fill(part);
  const seed = message(six(`T=1{${six(`C=1{${six('N=TDM_1/1{OE=1{g/sc}}')}}`)}}`).join(''));
  const mutator = new Mutator({ encoding: 'ber', seed: 1, seeds: [{ name: 'own', message: seed }], groups: ['lists'] });
  const count = Array.from({ length: mutator.systematicCount }, (_, number) => mutator.seedOf(number)).filter(
    ({ name }) => name === 'own',
  ).length;
  t.ok(count > 100 && count < 2000, `${count} cases`);
});

for (const encoding of ['ber', 'text']) {
  const mutator = encoding === 'ber' ? berMutator : new Mutator({ encoding, seed: 5 });
  const check = (given) => {
    const before = encode(given, encoding);
    const cases = Array.from({ length: 40 }, () => mutator.vary(given));
    assert.ok(cases.filter(({ bytes }) => !before.equals(bytes)).length > 20);
    assert.deepEqual(encode(given, encoding), before);
    assert.deepEqual(encode(deepCopy(messageShape(encoding !== 'ber'), given), encoding), before);
    let count = 0;
    for (const shorter of shrinkCandidates(cases[0].bytes)) {
      assert.ok(shorter.length < cases[0].bytes.length);
      if (++count === 100) break;
    }
  };
  holds(t, `any message can be mutated in ${encoding}, and is left as it was`, anyMessage, check, 40);
}

function minimised(bytes, fails) {
  for (let tries = 0; ;) {
    let next;
    for (const candidate of shrinkCandidates(bytes)) {
      tries++;
      if (fails(Buffer.from(candidate)) && (next = candidate)) break;
    }
    if (!next) return { bytes: Buffer.from(bytes), tries };
    bytes = next;
  }
}

t.test('shrinking', async (t) => {
  const events = Array(900).fill('20240229T12000000:g/cause{Generalcause=FT}');
  const large = message(`K{1}T=5{C=-{PR=3,SC=ROOT{SV{MT=RS,RE="901"}}},C=1{N=TDM_1/1{OE=1{${events}},ER=500{"a"}}}}`);
  for (const encoding of ['ber', 'compact']) {
    const fails = (bytes) => JSON.stringify(decoded(bytes) ?? '').split('"g/cause"').length > 3;
    const { bytes, tries } = minimised(encode(large, encoding), fails);
    t.equal(
      JSON.stringify(decoded(bytes).transactions)
        .match(/"(?:kind|name)":"[^"]*"|timeStamp|error/g)
        .join(' ')
        .replace(/"\w+":|"/g, ''),
      'request notify g/cause g/cause g/cause',
      `${encoding} keeps its meaning`,
    );
    t.ok(tries < 1500, `in ${tries} tries`);
  }
  const broken = Buffer.from(`!/2 a T=1{C=-{N=a{OE=1{${events.slice(0, 50)},\0,g/sc}}}}`);
  t.equal(
    String(minimised(broken, (bytes) => bytes.includes('\0,g/sc')).bytes),
    '\0,g/sc',
    'what does not decode shrinks too',
  );
  const nesting = new Mutator({ encoding: 'ber', seed: 5, groups: ['ber-nesting'] });
  const deep = firstCases(nesting).find(({ name }) => name.endsWith('nest:150'));
  const depthOf = (bytes, at = 0, end = bytes.length) => {
    const size = bytes[at + 1] > 0x80 ? bytes[at + 1] - 0x80 : 0;
    if (at + 2 + size > end || size > 2) return 0;
    const to = at + 2 + size + (size ? bytes.readUIntBE(at + 2, size) : bytes[at + 1]);
    return to > end
      ? 0
      : Math.max(1 + (bytes[at] & 0x20 ? depthOf(bytes, at + 2 + size, to) : 0), depthOf(bytes, to, end));
  };
  const { length } = minimised(deep.bytes, (bytes) => depthOf(bytes) >= 40).bytes;
  t.ok(length < 120, `nesting shrinks to near the 80 octets that it needs: ${length}`);
});

t.test('a splice in BER keeps the faults of the lengths around it', async (t) => {
  const grown = (hex, at) => spliceElements(Buffer.from(hex, 'hex'), at, at + 2, Buffer.alloc(130, 5)).toString('hex');
  const inner = '05'.repeat(130);
  t.equal(grown('3006a00205000500', 4), `308187a08182${inner}0500`, 'right ones stay right');
  t.equal(grown('3084000000020500', 6), `308400000082${inner}`, 'padded');
  t.equal(grown('30030500', 2), `308183${inner}`, 'too long by one');
  t.equal(grown('3080bf81000205000000', 6), `3080bf81008182${inner}0000`, 'indefinite, around a long tag');
});

t.test('framing', async (t) => {
  const body = encode(message('PN=1{}'), 'compact');
  const frames = { tpkt: tpkt(body), m3ua: m3ua([parameter(6, u32(1)), protocolData(body)]) };
  const all = {};
  for (const [framing, frame] of Object.entries(frames)) {
    const before = Buffer.from(frame);
    const cases = Array.from({ length: framingCount(framing) }, (_, number) => mutateFrame(framing, frame, number));
    for (const each of cases) all[each.name] = Buffer.concat(each.chunks).toString('hex');
    t.same(frame, before, 'the frame is left as it is');
    t.equal(new Set(cases.map(({ name }) => name)).size, cases.length);
    const harmless = cases.filter(({ spoilsLink }) => !spoilsLink);
    t.equal(harmless.length, framing === 'tpkt' ? 11 : 0);
    t.ok(
      harmless.every(({ name }) => all[name].replaceAll(frame.toString('hex'), '') === ''),
      'what spares the link is whole frames',
    );
  }
  t.equal(all['tpkt/length/set:3'], `03000003${body.toString('hex')}`);
  t.equal(all['m3ua/frame/parameters:none'], '0100010100000008');
  t.match(all['m3ua/protocolData.length/set:15'], /^01000101.{8}00060008000000010210000f0000000b/);
});
