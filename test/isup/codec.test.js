import fc from 'fast-check';
import t from 'tap';
import {
  ADDRESS_COMPLETE,
  ANSWER,
  awaitsContinuity,
  causeOf,
  decodeIsup,
  encodeIsup,
  forwarded,
  hasStatusBit,
  initialAddress,
  isAlerting,
  isupName,
  rangeAndStatus,
  RELEASE_COMPLETE,
  releaseWith,
  showsCongestion,
} from '../surface/isup.js';
import { holds } from '../support/conditions.js';
import { bytesOf, hexOf, TYPES, withCic } from './wire.js';

const read = (hex) => decodeIsup(withCic(7, bytesOf(hex)));

t.test('messages have the layout of Q.763', async (t) => {
  const dial = (called, calling, natureOfAddress) => initialAddress({ called, calling, natureOfAddress });
  for (const [body, hex] of [
    [dial('555012', '8765', 'national'), '01 0020010a00 02 07 05 0310 550521 0a 04 0313 7856 00'],
    [dial('1234F', '987', 'international'), '01 0020010a00 02 07 05 8410 21430f 0a 04 8413 8907 00'],
    [ADDRESS_COMPLETE, '06 1614 00'],
    [ANSWER, '09 00'],
    [releaseWith(34), '0c 02 00 02 80a2'],
    [RELEASE_COMPLETE, '10 00'],
    [encodeIsup(TYPES.ANM, [], [], [0x11, 2, 0x16, 0x14]), '09 01 11 02 1614 00'],
    [encodeIsup(TYPES.RSC), '12'],
    [encodeIsup(TYPES.GRS, [], [23]), '17 01 01 17'],
    [encodeIsup(TYPES.CGB, [0], rangeAndStatus(9, 0x101)), '18 00 01 03 08 0101'],
    [encodeIsup(TYPES.CGU, [1], rangeAndStatus(32, 0x80000001)), '19 01 01 05 1f 01000080'],
  ])
    t.equal(hexOf(body), hexOf(bytesOf(hex)), isupName(body[0]));
  t.same(Object.values(TYPES).map(isupName), Object.keys(TYPES));
  t.equal(isupName(0xee), 'type 238');
});

t.test('the fields that we act on are read', async (t) => {
  t.equal(decodeIsup(bytesOf('34f2 12')).cic, 0x234, 'the CIC has its low octet first, and four spare bits');
  t.same(
    ['0c 02 00 02 8291', '0c 02 00 03 02 80 a9', '0c 02 00 04 83a2 0102', '0c 02 00 01 80'].map(read).map(causeOf),
    [17, 41, 34, 31],
    'a cause: plain, after a recommendation, with diagnostics, and missing',
  );
  t.same(
    ['0c 02 00 02 8090', '0c 02 00 02 80aa', '0c 02 04 02 80a2 3101 27 2701 02 00', '0c 02 04 02 80a2 3101 27 00']
      .map(read)
      .map(showsCongestion),
    [false, true, true, false],
  );
  t.same(['06 0400 00', '06 0214 00', '2c 01 00', '2c 81 00', '2c 02 00'].map(read).map(isAlerting), [
    true,
    false,
    true,
    true,
    false,
  ]);
  const checked = read('01 0420010a00 02 00 03 0310 21');
  t.same([checked, decodeIsup(withCic(1, forwarded(checked)))].map(awaitsContinuity), [true, false]);
  const group = read('18 00 01 03 09 0502');
  t.same(
    [...Array(20).keys()].filter((offset) => hasStatusBit(group, offset)),
    [0, 2, 9],
  );
});

t.test('a damaged message gives its fault, and a lax one is taken', async (t) => {
  t.equal(decodeIsup(bytesOf('0100')), 'it has no message type');
  for (const [hex, fault] of [
    ['06 16', 'ACM is cut short'],
    ['0c', 'REL is cut short'],
    ['0c 00 00', 'REL lacks its mandatory parameter'],
    ['0c 02 00 00', 'REL lacks its mandatory parameter'],
    ['0c 02 00 05 8090', 'REL lacks its mandatory parameter'],
    ['17 ff 01 1e', 'GRS lacks its mandatory parameter'],
    ['09 01 11 09 16', 'an optional parameter of ANM runs past the end'],
    ['09 7f', 'an optional parameter of ANM runs past the end'],
  ])
    t.equal(read(hex), fault, hex);
  t.match(read('09'), { type: TYPES.ANM }, 'no pointer');
  t.equal(hexOf(read('09 01 11 02 1614').options), '11021614', 'no closing octet');
  t.match(read('ee 010203'), { cic: 7, type: 0xee }, 'an unknown type');
});

const octets = (minLength, maxLength) => fc.uint8Array({ minLength, maxLength });
const options = fc
  .array(fc.tuple(fc.integer({ min: 1, max: 255 }), octets(0, 20)), { maxLength: 4 })
  .map((all) => all.flatMap(([code, value]) => [code, value.length, ...value]));
const parts = fc.oneof(
  fc.tuple(fc.constant(TYPES.IAM), octets(5, 5), octets(1, 253), options),
  fc.tuple(fc.constant(TYPES.REL), octets(0, 0), octets(1, 253), options),
  fc.tuple(fc.constantFrom(TYPES.ACM, TYPES.CON), octets(2, 2), octets(0, 0), options),
  fc.tuple(fc.constantFrom(TYPES.CGB, TYPES.CGUA), octets(1, 1), octets(1, 255), fc.constant([])),
);

holds(
  t,
  'what is encoded decodes to the same parts',
  fc.tuple(fc.nat(4095), parts),
  ([cic, [type, ...given]]) => {
    const read = decodeIsup(withCic(cic, encodeIsup(type, ...given)));
    const got = [read.fixed, read.variable, read.options].map(hexOf);
    return read.cic === cic && read.type === type && got.join() === given.map(hexOf).join();
  },
  1000,
);

holds(
  t,
  'any bytes give a fault or a message, and an IAM that decodes can be forwarded',
  fc.tuple(fc.constantFrom(...Object.values(TYPES)), fc.array(fc.oneof(fc.nat(4), fc.nat(255)), { size: 'medium' })),
  ([type, rest]) => {
    const message = decodeIsup(withCic(1, [type, ...rest]));
    if (typeof message === 'string' || type !== TYPES.IAM) return message.length > 0 || message.type === type;
    return hexOf(decodeIsup(withCic(1, forwarded(message))).variable) === hexOf(message.variable);
  },
  5000,
);
