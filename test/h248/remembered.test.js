// What the codecs remember, or move several octets at a time, against doing it afresh and one octet at a time.
import assert from 'node:assert/strict';
import fc from 'fast-check';
import t from 'tap';
import {
  CODECS,
  codecsWith,
  copyText,
  decode,
  encode,
  INPUT,
  OUTPUT,
  PRINT_MASK,
  putNumber,
  wordAt,
} from '../surface/h248.js';
import { holds } from '../support/conditions.js';

/** Often enough for a text to be remembered. */
const REPEATS = 30;
/** In the order of their bits. */
const TRAITS = [
  /^[\0-\xff]*$/,
  /^[\0-\x7f]*$/,
  /^\d*$/,
  /^[\w+\-&!/'?@^`~*$\\()%|.]*$/,
  /^[\t !#-~\x80-\xff]*$/,
  /^[^\0\r\n}\u0100-\uffff]*$/,
  /^[^\0{}:;\u0100-\uffff]*$/,
];
const traitsOf = (text) => TRAITS.reduce((bits, trait, bit) => bits | (trait.test(text) << bit), 0);
const written = (from, to) => Buffer.from(OUTPUT.subarray(from, to)).toString('latin1');
const bytesOf = (text) => Buffer.from(text, 'latin1');

function checkCopy(text, at = 9) {
  for (let repeat = 0; repeat < REPEATS; repeat++) {
    OUTPUT.fill(0x23, 0, at + text.length + 9);
    assert.equal(copyText(text, at), traitsOf(text));
    assert.equal(written(at - 1, at + text.length + 1), `#${bytesOf(text).toString('latin1')}#`);
  }
}

t.doesNotThrow(() => {
  for (let code = 0; code <= 0x131; code++) checkCopy(`0123456${String.fromCharCode(code)}`);
}, 'each character has its traits');

t.doesNotThrow(() => {
  const texts = Array.from({ length: 1200 }, (_, index) => `${index}`.padEnd(index % 110, 'abcdefg'));
  for (const text of [...texts, ...texts.toReversed(), 'abcdef\xf1\x7f']) checkCopy(text, 1 + (text.length % 8));
}, 'texts of every length go out whole and touch nothing else, however many there are');

t.doesNotThrow(() => {
  for (let repeat = 0; repeat < REPEATS; repeat++) copyText('x'.repeat(90), PRINT_MASK - 20);
  checkCopy('x'.repeat(90));
}, 'a text that runs over the end of the buffer does no harm');

function checkWord(octets, at) {
  INPUT.fill(at, 0, 60);
  INPUT.set(octets, at);
  assert.equal(wordAt(at, at + octets.length), Buffer.from(octets).toString('latin1'));
}

t.doesNotThrow(() => {
  // Read as doubles, some of these are zero, minus zero or not a number.
  for (const filler of [0, 0x61, 0xff]) {
    for (let length = 0; length <= 35; length++) {
      for (let place = 0; place <= length; place++) {
        for (const octet of [filler, 0x80, filler, 1])
          checkWord(new Uint8Array(length).fill(filler).fill(octet, place, place + 1), place % 5);
      }
    }
  }
}, 'words that differ in one octet, or only in length, are told apart');

const edges = [1, 10_000, 1e8].flatMap((unit) =>
  [0, 1, 10, 100, 1000].flatMap((times) => [times * unit - 1, times * unit]),
);
const uint32 = fc.oneof(
  fc.constantFrom(...edges.filter((edge) => edge >= 0 && edge < 2 ** 32), 100_000_001),
  fc.tuple(fc.nat(32), fc.nat(1)).map(([bits, less]) => Math.min(2 ** bits - less, 2 ** 32 - 1)),
  fc.nat(2 ** 32 - 1),
);

holds(
  t,
  'a number has its digits',
  uint32,
  (number) => assert.equal(written(3, putNumber(3, number)), `${number}`),
  1000,
);

const pending = (id) => ({ version: 1, mid: { kind: 'device', name: 'a' }, transactions: [{ kind: 'pending', id }] });
holds(
  t,
  'and in BER the fewest octets that keep it positive',
  uint32,
  (id) => {
    const hex = id
      .toString(16)
      .replace(/^(?:..)*.$/, '0$&')
      .replace(/^[89a-f]/, '00$&');
    const bytes = encode(pending(id), 'ber');
    assert.ok(bytes.toString('hex').endsWith(`800${hex.length / 2}${hex}`));
    assert.equal(decode(bytes).transactions[0].id, id);
  },
  1000,
);

t.test('a time stamp has only digits', async (t) => {
  const withStamp = (stamp) => () => decode(bytesOf(`!/1 a T=1{C=-{N=ROOT{OE=1{${stamp}:g/cause}}}}`));
  t.doesNotThrow(withStamp('09090909T90909090'));
  const stamps = [...'00000000T99999999'].flatMap((_, place, all) =>
    [...'/!?~a'].map((other) => all.with(place, other)),
  );
  t.doesNotThrow(() => stamps.forEach((stamp) => assert.throws(withStamp(stamp.join('')), { name: 'DecodeError' })));
});

t.test('codecs that take turns each keep their own style, names and packages', async (t) => {
  const own = codecsWith([{ name: 'lab', id: 0x8001, signals: { beep: [1] } }], {
    circuit: 'e1/{pcm}/{timeslot}',
    ephemeral: 'r{n}',
  });
  const text = (name, signal) => `!/1 a\nT=1{C=-{MF=${name}{SG{${signal}}}}}`;
  const message = own.compact.decode(bytesOf(text('e1/2/3', 'lab/beep')));
  const ber = own.ber.encode(message);
  t.equal(`${CODECS.compact.encode(CODECS.ber.decode(ber))}`, text('TDM_2/3', 'x8001/x0001'));
  t.match(`${own.text.encode(own.ber.decode(ber))}`, /Modify = e1\/2\/3 \{\s+Signals \{\s+lab\/beep/);
  t.equal(`${encode(decode(bytesOf(text('e1/2/3', 'a/b'))), 'compact')}`, text('e1/2/3', 'a/b'));
  t.throws(() => CODECS.ber.encode(message), { message: /lab\/beep/ });
});
