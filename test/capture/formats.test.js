import fc from 'fast-check';
import t from 'tap';
import { CaptureReader } from '../surface/capture.js';
import { decode, encode } from '../../dist/index.js';
import { holds } from '../support/conditions.js';
import * as b from './build.js';
import { finds, hex, ip4, ip6, join, message, pcap, read, SECONDS, u16, u32, UDP, udp, zeros } from './build.js';

const MESSAGES = [1, 2, 3].map((id) => message(id));
const PACKETS = MESSAGES.map((bytes) => ip4(UDP, udp(bytes)));
const [ONE, TWO, THREE] = MESSAGES;
const NOTHING = /note -: found no H.248 message/;
const ng = b.pcapng();
const NG = join(
  ng.section(),
  ng.interface(101),
  PACKETS.map((packet) => ng.enhanced(0, 0n, packet)),
);

t.test('pcap in either byte order and unit', async (t) => {
  for (const isLittle of [true, false]) {
    for (const [magic, nanoseconds] of [
      [0xa1b2c3d4, 2000],
      [0xa1b23c4d, 2],
    ]) {
      const { payloads } = finds(t, `${magic} ${isLittle}`, pcap(PACKETS, { isLittle, magic }), MESSAGES);
      t.hasStrict(payloads[1], {
        frame: 2,
        time: { seconds: SECONDS, nanoseconds },
        transport: 'udp',
        source: { ip: '192.0.2.1', port: 40000 },
        destination: { ip: '192.0.2.2', port: 2945 },
      });
    }
  }
  finds(t, 'joined with cat', join(pcap(PACKETS), pcap(PACKETS, { isLittle: false })), [...MESSAGES, ...MESSAGES]);
});

t.test('pcapng with several sections, interfaces and kinds of block', async (t) => {
  const sectionIn = (ng) => [
    ng.section(),
    ng.interface(101),
    ng.block(0x7777, zeros(9)),
    ng.interface(1, ng.option(2, Buffer.from('eth')), ng.option(9, hex('09')), ng.option(14, ng.long(100))),
    ng.interface(101, ng.option(9, hex('8a'))),
    ng.enhanced(
      1,
      BigInt(SECONDS) * 10n ** 9n + 123456789n,
      b.ethernet(PACKETS[0]),
      ng.option(1, Buffer.from('a remark')),
    ),
    ng.obsolete(2, 5n * 1024n + 256n, PACKETS[1]),
    ng.block(10, zeros(1_500_000)),
    ng.simple(PACKETS[2]),
  ];
  const file = join(sectionIn(b.pcapng(true)), sectionIn(b.pcapng(false)));
  const { payloads } = finds(t, 'the messages', file, [...MESSAGES, ...MESSAGES]);
  const times = [{ seconds: SECONDS + 100, nanoseconds: 123456789 }, { seconds: 5, nanoseconds: 250e6 }, undefined];
  t.strictSame(
    payloads.map(({ time }) => time),
    [...times, ...times],
  );
  const unknown = join(
    NG,
    ng.interface(189),
    ng.enhanced(1, 0n, zeros(9)),
    ng.enhanced(1, 0n, zeros(9)),
    ng.enhanced(5, 0n, zeros(9)),
  );
  finds(t, 'other interfaces', unknown, MESSAGES, [/note 4: link type 189/, /fault 6: its interface, number 5,/]);
});

t.test('links and tunnels', async (t) => {
  for (const [packet, type, family, raw] of [
    [PACKETS[0], '0800', 2, 228],
    [ip6(UDP, udp(ONE)), '86dd', 30, 229],
  ]) {
    const frame = b.ethernet(packet);
    for (const [name, linkType, bytes] of [
      ['Ethernet with a trailer and an FCS', 0x24000001, join(frame, zeros(7), hex('deadbeef'))],
      ['VLAN', 1, b.ethernet(packet, `8100 0005 ${type}`)],
      ['QinQ', 1, b.ethernet(packet, `88a8 0005 9100 0006 8100 0007 ${type}`)],
      ['SNAP', 1, b.ethernet(packet, `0080 aaaa03000000 ${type}`)],
      ['MPLS', 1, b.ethernet(packet, '8847 00010040 00020140')],
      ['PPPoE', 1, b.ethernet(packet, `8864 110000010080 ${family === 2 ? '0021' : '0057'}`)],
      ['Linux cooked', 113, join(zeros(14), hex(type), packet)],
      ['Linux cooked with VLAN', 113, join(zeros(14), hex(`8100 0005 ${type}`), packet)],
      ['Linux cooked v2', 276, join(hex(type), zeros(18), packet)],
      ['one IP version', raw, packet],
      ['BSD loopback', 0, join(u32(family, true), packet)],
      ['OpenBSD loopback', 108, join(u32(family), packet)],
      ['IP in IP', 101, ip4(family === 2 ? 4 : 41, packet)],
      ['GRE with a key', 101, ip4(47, join(hex(`2000 ${type} 00000001`), packet))],
      ['ERSPAN', 101, ip4(47, join(hex('1000 88be 00000001'), zeros(8), frame))],
      ['VXLAN', 101, ip4(UDP, udp(join(hex('08000000 00000100'), frame), [50000, 4789]))],
    ]) {
      finds(t, `${name}, ${type}`, pcap([bytes], { linkType }), [ONE]);
    }
  }
  finds(
    t,
    'an unknown link',
    pcap(PACKETS, { linkType: 189 }),
    [],
    [/note 1: link type 189/, /fault -: found no H.248/],
  );
});

t.test('IP options, extension headers and fragments', async (t) => {
  const options = (next) => join(b.u8(next), zeros(7));
  finds(t, 'options', [ip4(UDP, udp(ONE), { options: hex('01010100') })], [ONE]);
  const chain = join(options(43), options(51), hex('3c01'), zeros(10), options(44), options(UDP), udp(ONE));
  t.equal(finds(t, 'extension headers', [ip6(0, chain)], [ONE]).payloads[0].source.ip, '2001:db8::1');

  const big = message(9, 'text', 20);
  const in4 = (bytes, id, size = 400) =>
    b.split(udp(bytes), size).map((piece) => ip4(UDP, piece.bytes, { ...piece, id }));
  const in6 = b
    .split(join(options(UDP), udp(big)), 400)
    .map(({ offset, bytes, isLast }) => ip6(44, join(hex('3c00'), u16(offset + !isLast), u32(5), bytes)));
  for (const pieces of [in4(big, 5), in6]) {
    const disorder = fc.shuffledSubarray([...pieces, ...pieces.slice(1)], { minLength: 2 * pieces.length - 1 });
    holds(
      t,
      'in any order, and repeated',
      disorder,
      (frames) => {
        const { messages, remarks } = read(pcap(frames));
        return messages.length === 1 && messages[0].equals(big) && remarks.length === 0;
      },
      50,
    );
  }
  finds(t, 'overlapping', [in4(big, 5, 600)[0], ...in4(big, 5).slice(1)], [big]);
  const other = message(8, 'text', 20);
  finds(
    t,
    'one is lost, and the id is used again',
    [in4(big, 5).toSpliced(1, 1), in4(other, 5)].flat(),
    [other],
    [/fault 1: udp 192.0.2.1:40000 > 192.0.2.2:2945: IP fragments of this packet are missing/],
  );
  finds(t, 'the first is lost', [PACKETS[0], ...in4(big, 5).slice(1)], [ONE], [/fault 2: the first IP fragment/]);
});

t.test('H.248 is known by its content, and by its port or flow', async (t) => {
  const on = (ports, ...bodies) => bodies.map((body) => ip4(UDP, udp(Buffer.from(body), ports)));
  const authenticated = 'AU=0x00000001:0x00000002:0x0123456789abcdef01234567 !/1 a T=1{C=-{AV=ROOT{AT{}}}}';
  const forms = [ONE, message(1, 'text'), message(1, 'compact'), '\r\n; hello\nmegaco/1 <a> K{1}', authenticated].map(
    (form) => Buffer.from(form),
  );
  forms.push(encode(decode(forms.at(-1)), 'ber'), hex('3080a180800101a18083016100 00'));
  finds(
    t,
    'any port',
    forms.flatMap((form, index) => on([7000 + index, 7100], form)),
    forms,
  );
  const others = [
    'MESSAGE sip:a@example.net SIP/2.0\r\n\r\nMEGACO/1 a',
    'AUEP 1 a@b MGCP 1.0\r\n',
    'M',
    '!/not',
    '\r\n\r\n',
    hex('8008000100000001deadbeefd5d5'),
    hex('302602010104067075626c6963a019020101020100020100300e300c06082b060102010101000500'),
    hex('300ca10a800101a105020101 0500'),
  ];
  finds(
    t,
    'other traffic',
    [...on([7000, 7001], ...others), ...on([2944, 161], others[6]), ip4(1, join(zeros(8), PACKETS[0]))],
    [],
    [NOTHING],
  );
  const strays = [others[0], others[5], others[6], hex('00010000 2112a442 000000000000000000000001')];
  finds(t, 'even on its port', on([2944, 7001], ...strays), [], [NOTHING]);
  const junk = Buffer.from('junk');
  finds(t, 'damage on its port', on([40000, 2944], junk), [junk]);
  finds(t, 'damage on its flow', [...on([7000, 7001], ONE, junk), ...on([7002, 7001], junk)], [ONE, junk]);
});

t.test('damage is reported with its frame, and reading goes on', async (t) => {
  const rtp = ip4(UDP, udp(join(hex('8008'), zeros(99)), [7000, 7002]));
  const frames = [
    { bytes: PACKETS[0], keep: 50 },
    { bytes: rtp, keep: 50 },
    { bytes: rtp, keep: 10 },
    PACKETS[0].subarray(0, 50),
    PACKETS[1],
  ];
  finds(
    t,
    'the snapshot length',
    frames,
    [TWO],
    [
      new RegExp(`fault 1: udp .* cut off in a message: only 50 of its ${PACKETS[0].length} bytes`),
      /fault 3: the frame is cut off in its IPv4 header/,
      /fault 4: .* shorter than its headers say/,
    ],
  );
  for (const [name, file, lengthAt] of [
    ['pcap', pcap(PACKETS), -8],
    ['pcapng', NG, -24],
  ]) {
    finds(t, `${name} cut short`, file.subarray(0, -9), [ONE, TWO], [/fault 3: the file is cut short in this frame/]);
    for (const length of [0xfffffff0, 50_000]) {
      const damaged = Buffer.from(file);
      damaged.writeUInt32LE(length, file.indexOf(PACKETS[1]) + lengthAt);
      const { payloads } = finds(
        t,
        `${name} with the length ${length}`,
        damaged,
        [ONE, THREE],
        [/fault 2: the file is damaged: .* reading goes on/],
      );
      t.equal(payloads[1].frame, 3);
    }
    finds(t, `${name} with zeros at its end`, join(file, zeros(5000)), MESSAGES, [/fault 4: .* last 5,000 bytes/]);
    t.strictSame(read(file, 1), read(file), `${name} a byte at a time`);
  }
});

t.test('a wrong length in pcap costs one frame, and a careless writer none', async (t) => {
  const many = pcap(new Array(900).fill(PACKETS[0]));
  const damaged = Buffer.from(many);
  damaged.writeUInt32LE(50_000, 32);
  finds(t, 'a length that would fit', damaged, new Array(899).fill(ONE), [/fault 1: .* claims 50,000 bytes/]);
  const careless = pcap(PACKETS);
  for (const packet of PACKETS) careless.writeUInt32LE(0, careless.indexOf(packet) - 4);
  finds(t, 'no original lengths', careless, MESSAGES);
});

t.test('what waits for other frames is given up within a budget', async (t) => {
  const body = zeros(60_000);
  for (const [name, count, frameOf] of [
    ['IP', 400, (id) => ip4(UDP, udp(body), { id, isLast: false })],
    ['SCTP', 400, (tag) => ip4(b.SCTP, b.sctp([b.data(1, body, { isLast: false })], { tag }))],
    ['TCP', 1300, (port) => ip4(b.TCP, b.tcp(1, join(hex('0300ffff'), ONE, body), { ports: [9000 + port, 2945] }))],
    ['one TCP stream', 100, (index) => ip4(b.TCP, b.tcp(index * 61_000, body))],
  ]) {
    const reader = new CaptureReader();
    const findings = reader.push(pcap([]));
    for (let index = 0; index < count; index++) findings.push(...reader.push(pcap([frameOf(index)]).subarray(24)));
    t.match(findings[0], { kind: 'fault', frame: name === 'one TCP stream' ? 2 : 1 }, `${name}, before the end`);
  }
});

t.test('no capture makes the reader throw', async (t) => {
  const frames = [
    PACKETS[0],
    ip6(0, join(hex('2c00'), zeros(6), hex('11000001'), u32(1), udp(ONE))),
    ip4(b.TCP, b.tcp(1000, b.tpkt(TWO))),
    ip4(b.TCP, b.tcp(990, b.tpkt(ONE))),
    ip4(b.SCTP, b.sctp([b.data(1, b.m3ua([b.protocolData(ONE)]), { ppid: 3 }), b.iData(2, 1, 0, false, TWO)])),
    ip4(47, join(hex('1000 22eb 00000001'), zeros(12), b.ethernet(PACKETS[0], '8100 0001 0800'))),
  ];
  const exported = join(hex('000c0004'), Buffer.from('h248'), hex('00140004 01020304 00190004 00000b80 00000000'), ONE);
  const changes = fc.array(fc.tuple(fc.nat(), fc.oneof(fc.nat(255), fc.constantFrom(0, 1, 4, 255))), { maxLength: 12 });
  const damage = (bytes, list) => {
    const copy = Buffer.from(bytes);
    for (const [at, octet] of list) copy[at % copy.length] = octet;
    return copy;
  };
  const inNg = join(
    ng.section(),
    ng.interface(101, ng.option(9, hex('09'))),
    ng.interface(252),
    ng.enhanced(1, 1n, exported),
    frames.map((frame) => ng.enhanced(0, 1n, frame)),
  );
  for (const file of [pcap(frames), inNg])
    holds(t, 'changed octets', changes, (list) => void read(damage(file, list), 300), 1500);
  const cut = (bytes) => Array.from(bytes, (_, keep) => ({ bytes, keep }));
  for (const frame of frames)
    t.match(read(pcap(cut(b.ethernet(frame)), { linkType: 1 })).remarks[0], /fault 1: .* link header/);
  t.equal(read(pcap(cut(exported), { linkType: 252 })).remarks.length, exported.length + 1);
});
