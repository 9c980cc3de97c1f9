import { deepStrictEqual } from 'node:assert';
import fc from 'fast-check';
import t from 'tap';
import { holds } from '../support/conditions.js';
import { ACK, FIN, finds, hex, ip4, join, message, pcap, read, split, SYN, TCP, tcp, tpkt, zeros } from './build.js';

const MESSAGES = [message(1), message(2, 'text', 4), message(3, 'compact'), message(4, 'ber', 9), message(5)];
const FRAMED = MESSAGES.map(tpkt);
const STREAM = join(FRAMED);
const startOf = (index) => join(FRAMED.slice(0, index)).length;
const ANY = [7000, 7001];

const syn = (first, ports) => ip4(TCP, tcp(first - 1, zeros(0), { flags: SYN, ports }));
const part = (from, to, { first = 1000, ports } = {}) =>
  ip4(TCP, tcp(first + from, STREAM.subarray(from, to), { ports }));
const whole = (index, options) => part(startOf(index), startOf(index + 1), options);

t.test('any split, merge, order, overlap and repetition gives each message once', async (t) => {
  const offset = fc.nat(STREAM.length);
  const ranges = fc
    .tuple(fc.array(offset, { maxLength: 25 }), fc.array(fc.tuple(offset, offset), { maxLength: 5 }))
    .map(([cuts, again]) => {
      const ends = [0, ...cuts.sort((a, b) => a - b), STREAM.length];
      return [...ends.slice(1).map((to, index) => [ends[index], to]), ...again.filter(([from, to]) => from < to)];
    })
    .chain((all) => fc.oneof(fc.constant(all), fc.shuffledSubarray(all, { minLength: all.length })));
  const setting = fc.record({
    first: fc.constantFrom(1, 2 ** 31 - 99, 2 ** 32 - 200),
    ports: fc.constantFrom(undefined, ANY),
  });
  const inHex = (all) => all.map((bytes) => bytes.toString('hex'));
  for (const hasSyn of [true, false]) {
    holds(
      t,
      hasSyn ? 'in order, after a SYN' : 'without a SYN',
      fc.tuple(ranges, setting),
      ([all, options]) => {
        const frames = all.map(([from, to]) => part(from, to, options));
        const { messages, remarks } = read(pcap(hasSyn ? [syn(options.first, options.ports), ...frames] : frames));
        const order = (list) => (hasSyn ? list : list.sort());
        deepStrictEqual([order(inHex(messages)), remarks], [order(inHex(MESSAGES)), []]);
      },
      1000,
    );
  }
  finds(
    t,
    'a byte a segment',
    split(STREAM, 1).map(({ offset }) => part(offset, offset + 1, { ports: ANY })),
    MESSAGES,
  );
});

t.test('a message has the frame that completed it', async (t) => {
  const { payloads } = read(pcap([syn(1000), part(9, startOf(1)), whole(1), part(0, 9), whole(2)]));
  t.strictSame(
    payloads.map(({ frame }) => frame),
    [4, 3, 5],
  );
});

t.test('a loss costs only the messages that it touches', async (t) => {
  for (const ports of [undefined, ANY]) {
    const options = { ports };
    finds(t, 'a late start', [part(10, undefined, options)], MESSAGES.slice(1), [
      new RegExp(`note 1: .* starts inside a message: skipped ${startOf(1) - 10} bytes`),
    ]);
    finds(
      t,
      'a hole',
      [part(0, startOf(1) + 50, options), part(startOf(1) + 70, undefined, options)],
      MESSAGES.toSpliced(1, 1),
      [/fault 2: tcp .* lacks 20 bytes of the stream/],
    );
    finds(t, 'a hole at the start', [syn(1000, ports), whole(1, options)], [MESSAGES[1]], [/fault 2: .* lacks/]);
    finds(
      t,
      'a cut frame',
      [{ bytes: whole(0, options), keep: 70 }, whole(1, options)],
      [MESSAGES[1]],
      [/fault 1: .* only 70 of/],
    );
    finds(
      t,
      'an early end',
      [part(0, startOf(1) + 9, options)],
      [MESSAGES[0]],
      [/fault 1: .* ends 9 bytes into a message/],
    );
  }
  const fin = ip4(TCP, tcp(1000 + startOf(2), zeros(0), { flags: FIN | ACK }));
  finds(t, 'a hole at the end', [whole(0), fin], [MESSAGES[0]], [/fault 2: .* lacks/]);
});

t.test('a hole that was acknowledged is not waited for to the end', async (t) => {
  const back = (body) =>
    ip4(TCP, tcp(1, body, { ports: [2945, 40000], ack: 1000 + STREAM.length }), { from: 2, to: 1 });
  const acks = Array.from({ length: 100 }, () => ({ bytes: back(zeros(0)), seconds: 5 }));
  finds(
    t,
    'in the order of time',
    [whole(0), whole(2), ...acks, back(FRAMED[4])],
    [MESSAGES[0], MESSAGES[2], MESSAGES[4]],
    [/fault 2/],
  );
});

t.test('ports may be used again', async (t) => {
  const fin = ip4(TCP, tcp(1000 + startOf(1), zeros(0), { flags: FIN | ACK }));
  const twice = [MESSAGES[0], MESSAGES[0]];
  finds(t, 'with a new SYN', [syn(1000), whole(0), syn(1010), whole(0, { first: 1010 })], twice);
  finds(t, 'with the same numbers', [syn(1000), whole(0), fin, syn(1000), whole(0)], twice);
  finds(t, 'with no SYN seen', [whole(0), whole(0, { first: 2 ** 30 })], twice);
  finds(t, 'but a SYN may also be repeated', [syn(1000), whole(0), syn(1000), whole(0)], [MESSAGES[0]]);
});

t.test('what is not TPKT, or not H.248', async (t) => {
  const stream = (ports, ...bodies) => [
    syn(1, ports),
    ...bodies.map((body, index) => ip4(TCP, tcp(1 + join(bodies.slice(0, index)).length, body, { ports }))),
  ];
  const junk = Buffer.from('not a message');
  finds(t, 'junk between messages', stream(ANY, FRAMED[0], junk, FRAMED[1]), MESSAGES.slice(0, 2), [
    /fault 3: .* skipped 13 bytes/,
  ]);
  finds(t, 'a damaged message is handed over', stream(undefined, join(tpkt(junk), hex('03000004'), FRAMED[0])), [
    junk,
    MESSAGES[0],
  ]);
  finds(t, 'only junk on its port', [ip4(TCP, tcp(1, junk))], [], [/fault 1: .* skipped 13 bytes/, /found no/]);
  finds(t, 'no TPKT at all', stream(ANY, ...MESSAGES), MESSAGES);
  const q931 = tpkt(hex('08020001050403 8090a2'));
  finds(
    t,
    'H.323 and HTTP',
    [...stream([7000, 1720], q931), ...stream([2944, 80], Buffer.from('GET / HTTP/1.1\r\n'))],
    [],
    [/found no/],
  );
});
