import fc from 'fast-check';
import t from 'tap';
import { holds } from '../support/conditions.js';
import * as b from './build.js';
import {
  chunk,
  data,
  finds,
  hex,
  iData,
  m3ua,
  message,
  parameter,
  pcap,
  protocolData,
  read,
  split,
  u32,
  zeros,
} from './build.js';

const [ONE, TWO, THREE] = [message(1), message(2, 'text'), message(3, 'compact')];
const BIG = message(4, 'text', 12);
const ANY = [7000, 7001];
const packet = (chunks, options) => b.ip4(b.SCTP, b.sctp(chunks, options), options);
const fragments = (tsn, bytes, ppid = 7) =>
  split(bytes, 301).map((piece, index) =>
    data(tsn + index, piece.bytes, { ppid, isFirst: index === 0, isLast: piece.isLast }),
  );

t.test('bundles, retransmissions and paths', async (t) => {
  const sack = chunk(3, 0, zeros(12));
  const { payloads } = finds(
    t,
    'a bundle, padded with zeros',
    [packet([sack, data(1, TWO), data(2, THREE, { stream: 5 }), sack, zeros(8)])],
    [TWO, THREE],
  );
  t.hasStrict(payloads[1], { transport: 'sctp', stream: 5 });
  finds(
    t,
    'a TSN again, on another path',
    [packet([data(1, ONE)]), packet([data(1, ONE), data(2, ONE)], { from: 8, to: 9 })],
    [ONE, ONE],
  );
  finds(
    t,
    'the same TSN in a new association',
    [packet([data(1, ONE)]), packet([data(1, ONE)], { tag: 78 })],
    [ONE, ONE],
  );
  finds(t, 'in UDP', [b.ip4(b.UDP, b.udp(b.sctp([data(1, ONE)]), [9899, 9899]))], [ONE]);
  finds(t, 'the same TSN for another message', [packet([data(1, ONE)]), packet([data(1, TWO)])], [ONE, TWO]);
});

t.test('fragments', async (t) => {
  const frames = fragments(2 ** 32 - 2, BIG, 0).flatMap((piece) =>
    [1, 8].map((from) => packet([piece], { from, ports: ANY })),
  );
  holds(
    t,
    'in any order, twice, over two paths and across the wrap',
    fc.shuffledSubarray(frames, { minLength: frames.length }),
    (all) => {
      const { messages, remarks } = read(pcap(all));
      return messages.length === 1 && messages[0].equals(BIG) && remarks.length === 0;
    },
    100,
  );
  for (const lost of [0, 1, -1]) {
    const chunks = [...fragments(1, BIG).toSpliced(lost, 1), ...fragments(1 + fragments(1, BIG).length, BIG)];
    finds(
      t,
      `fragment ${lost} is lost`,
      chunks.map((piece) => packet([piece])),
      [BIG],
      [/fault 1: sctp .* fragments of this message are missing/],
    );
  }
  const interleaved = [
    iData(1, 0, 0, false, ONE.subarray(0, 9)),
    iData(2, 1, 0, false, TWO.subarray(0, 9)),
    iData(5, 0, 2, true, ONE.subarray(20)),
    iData(3, 1, 1, true, TWO.subarray(9)),
    iData(4, 0, 1, false, ONE.subarray(9, 20)),
    iData(6, 2, 0, true, THREE),
  ];
  finds(t, 'I-DATA', [packet(interleaved, { ports: ANY })], [TWO, ONE, THREE]);
});

t.test('the PPID, the port or the content shows H.248', async (t) => {
  const junk = Buffer.from('junk');
  const each = (...cases) =>
    cases.map(([ppid, body, port], tsn) => packet([data(tsn, body, { ppid })], { ports: [7000 + tsn, port] }));
  finds(t, 'H.248', each([0, ONE, 9], [0x07000000, TWO, 9], [7, junk, 9], [0, junk, 2944]), [ONE, TWO, junk, junk]);
  finds(t, 'other protocols', each([0, junk, 9], [46, junk, 2944], [18, hex('0011002d'), 36412]), [], [/found no/]);
});

t.test('M3UA', async (t) => {
  const [context, appearance, correlation] = [6, 0x200, 0x13].map((tag) => parameter(tag, u32(1)));
  const bodies = [
    m3ua([], '0301'),
    m3ua([appearance, context, protocolData(ONE)]),
    m3ua([protocolData(TWO), correlation, context]),
    m3ua([parameter(4, Buffer.from('odd')), protocolData(THREE)]),
    m3ua([protocolData(ONE, 3)]),
    m3ua([protocolData(hex('0102'), 5)]),
  ];
  for (const [ppid, ports] of [
    [3, ANY],
    [0, [2905, 2905]],
    [0, ANY],
  ]) {
    const chunks = [
      ...bodies.map((body, tsn) => data(tsn, body, { ppid })),
      ...fragments(9, m3ua([protocolData(BIG)]), ppid),
    ];
    const { payloads } = finds(t, `PPID ${ppid} on ${ports}`, [packet(chunks, { ports })], [ONE, TWO, THREE, BIG]);
    t.hasStrict(payloads[0], { transport: 'm3ua', opc: 11, dpc: 22 });
  }
  const odd = [m3ua([context]), m3ua([hex('00060000')]), m3ua([protocolData(ONE)]).subarray(0, 40), bodies[1]];
  finds(
    t,
    'odd messages',
    odd.map((body, tsn) => packet([data(tsn, body, { ppid: 3 })])),
    [ONE],
    [/fault 1: m3ua .* no Protocol Data/, /fault 2: .* length 0/, /fault 3: .* longer than its message/],
  );
  for (const tail of ['00', '0013', '00130000', '0013000100000000']) {
    const body = m3ua([protocolData(ONE), hex(tail)]);
    finds(t, `${tail} after the Protocol Data`, [packet([data(1, body, { ppid: 3 })])], [ONE]);
  }
});

t.test('cut and odd chunks', async (t) => {
  const bundle = packet([data(1, ONE), data(2, TWO)]);
  const sccp = packet([data(3, m3ua([protocolData(BIG, 3)]), { ppid: 3 })]);
  const frames = [
    { bytes: bundle, keep: bundle.length - 20 },
    { bytes: sccp, keep: 100 },
    packet([hex('00030008'), zeros(20)]),
    bundle,
  ];
  finds(
    t,
    'and a retransmission makes up for the cut',
    frames,
    [ONE, TWO],
    [/fault 1: .* cut off in a message/, /fault 3: .* length 8/],
  );
});
