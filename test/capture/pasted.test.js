// What people paste into decode. The dumps come from the real tools.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import fc from 'fast-check';
import t from 'tap';
import { decodeContents } from '../surface/capture.js';
import { decode, encode } from '../../dist/index.js';
import { TSHARK_MISSING } from '../interop/tshark.js';
import { fileWith } from '../support/cli.js';
import { holds, testWithPeer } from '../support/conditions.js';
import { bodyOf, fromText } from '../support/messages.js';
import { hasCommand } from '../support/processes.js';
import * as b from './build.js';

const textOf = (body) => `!/2 [192.0.2.1]:2945\n${body}`;
const BODY = `T=1{C=7{MF=TDM_1/5{M{O{threegup/mode=Supp}}}}}`;
const LONG = `P=2{ER=500{"cafe 12 ${'a'.repeat(150)} be"}}`;
const [BER, LONG_BER] = [BODY, LONG].map((body) => encode(fromText(textOf(body)), 'ber'));

const read = (text) =>
  [...decodeContents(Buffer.from(text), 'x')].map((each) => (each.message ? bodyOf(each.message) : each.text));
const shell = (command, input) => execFileSync('sh', ['-c', command], { input, encoding: 'utf8', stdio: 'pipe' });
const missing = (...tools) => tools.filter((tool) => !hasCommand(tool)).map((tool) => `${tool} is not installed`)[0];

const DUMPS = [
  ...['', '-c8', '-c32', '-c1', '-c7 -g3', '-c256', '-g1', '-g4', '-g0', '-u', '-e', '-d', '-o 4096', '-p', '-i'].map(
    (flags) => `xxd ${flags}`,
  ),
  ...['', '-C', '-Cv', '-x', `-e '"%06_ax " 24/1 " %02x" "\\n"'`].map((flags) => `hexdump ${flags}`),
  ...['-x', '-tx1', '-Ax -tx1z', '-Ad -tx4 -w32', '-An -v -tx1'].map((flags) => `od ${flags}`),
  'base64',
  'base64 -w0',
];

testWithPeer(t, missing('xxd', 'hexdump', 'od', 'base64'), 'dumps of any width and grouping', async (t) => {
  const samples = [BER, LONG_BER, Buffer.from(textOf(LONG)), Buffer.from(textOf(`${BODY} `))];
  for (const command of DUMPS) {
    const dumps = samples.map((sample) => shell(command, sample));
    const bodies = [BODY, LONG, LONG, BODY];
    t.strictSame(dumps.flatMap(read), bodies, command);
    const log = dumps.map((dump, index) => `2030-01-31 14:00:0${index}.250 received 12 bytes\n${dump}`).join('\n');
    t.strictSame(read(log.replaceAll('\n', '\r\n')), bodies, `${command}, under time stamps`);
  }
  const dump = shell('xxd', LONG_BER);
  t.strictSame(read(dump.replace(/^(?=.)/gm, '[14:00:00.250] ')), [LONG], 'a time stamp on each line');
  t.strictSame(read(dump.replace(/^(?=.)/gm, '> ').replace(/ +/g, ' ')), [LONG], 'quoted in a mail');
  t.strictSame(read(dump.replaceAll(' ', '\u00a0').replaceAll('\n', '\n\n')), [LONG], 'copied from a web page');
  t.strictSame(read(shell('xxd', b.pcap([b.ip4(b.UDP, b.udp(BER))]))), [BODY], 'a dump of a capture file');
  t.throws(() => read(dump.split('\n').toSpliced(3, 1).join('\n')), /x looks like hex, but line 3 does not reach/);
  t.match(read(shell('xxd', BER.subarray(0, 40)) + dump), [/^x: offset \d+: .*error 400/, LONG], 'after a bad one');
});

const HALVES = b.split(b.tpkt(LONG_BER), 120).map(({ offset, bytes }) => b.tcp(1 + offset, bytes));
const PACKETS = [
  b.ip4(b.UDP, b.udp(BER)),
  ...HALVES.map((segment) => b.ip4(b.TCP, segment)),
  b.ip4(b.UDP, b.udp(Buffer.from('other traffic'), [53, 53])),
  b.ip4(b.SCTP, b.sctp([b.data(1, b.m3ua([b.protocolData(BER)]), { ppid: 3 })])),
];
const CAPTURES = {
  'raw IP': b.pcap(PACKETS),
  Ethernet: b.pcap(
    PACKETS.map((packet) => b.ethernet(packet)),
    { linkType: 1 },
  ),
  'Linux cooked': b.pcap(
    PACKETS.map((packet) => b.join(b.zeros(14), b.hex('0800'), packet)),
    { linkType: 113 },
  ),
};

testWithPeer(t, missing('tcpdump'), 'the frames that tcpdump prints', async (t) => {
  for (const [link, capture] of Object.entries(CAPTURES))
    for (const flags of ['-X', '-XX', '-x', '-vvX -tttt'])
      t.strictSame(read(shell(`tcpdump -n ${flags} -r -`, capture)), [BODY, LONG, BODY], `${flags} on ${link}`);
  const inText = b.pcap([BODY, LONG].map((body) => b.ip4(b.UDP, b.udp(Buffer.from(textOf(body))))));
  t.strictSame(read(shell('tcpdump -n -A -r -', inText)), [BODY, LONG], '-A');
});

testWithPeer(t, TSHARK_MISSING, 'the frames that tshark prints, without what it reassembled', async (t) => {
  for (const flags of ['-x', '-V -x']) {
    const dump = shell(`tshark -n ${flags} -r ${fileWith(CAPTURES.Ethernet)}`);
    t.match(dump, /Reassembled TCP/);
    t.strictSame(read(dump), [BODY, LONG, BODY], flags);
  }
});

t.test('arrays from source code, and logs', async (t) => {
  const hex = BER.toString('hex');
  const items = (write) => [...BER].map(write).join(', ');
  for (const [name, text] of Object.entries({
    "Wireshark's C array": `/* Frame (9 bytes) */\nstatic const unsigned char pkt1[9] = {\n${hex.replace(/../g, '0x$&, ').replace(/.{48}/g, '$&/* }.{1,2} */\n')}\n};`,
    'short hex numbers': `uint8_t m[] = {${items((octet) => `0x${octet.toString(16)}`)}}; // a request`,
    Java: `new byte[] { ${items((octet) => (octet << 24) >> 24)} }`,
    Erlang: `<<${items(String)}>>`,
    'a C string': `char m[] = "${hex.replace(/../g, '\\x$&').replace(/.{32}/g, '$&"\n  "')}";`,
    'hex after a label': `Jan 31 14:00:00 msc1 h248[12]: received: ${hex}`,
    'hex with colons under a time': `14:00:00\n${hex.match(/../g).join(':')}`,
    'a TPKT': b.tpkt(BER).toString('hex'),
    'base64 for URLs': BER.toString('base64url'),
    'text under a time': `14:00:00.1 started\n14:00:00.2 from mgw1:\n${textOf(BODY)}\n14:00:01 stopped\n`,
  }))
    t.strictSame(read(text), [BODY], name);
  t.match(read('Dear all,\nadd\nthis is no message\n'), [/^x: offset 0: .*error 400/], 'prose is not taken for octets');
  t.throws(() => read('0000  30 00\n*\nffffff00  30 00'), /its \* lines stand for more than 16 MiB/);
  t.throws(() => read(`30${'\n'.repeat(4_000_001)}`), /it has more than 4,000,000 lines/);
});

holds(
  t,
  'the characters beside the last row are never taken for octets',
  fc.tuple(fc.stringMatching(/^[0-9a-f ]{1,40}$/), fc.integer({ min: 2, max: 40 })),
  ([tail, width]) => {
    const bytes = encode(fromText(textOf(`P=2{ER=500{"${tail}"}}`)), 'ber');
    const rows = Array.from({ length: Math.ceil(bytes.length / width) }, (_, index) => {
      const row = bytes.subarray(index * width, (index + 1) * width);
      const characters = row.toString('latin1').replace(/[^ -~]/g, '.');
      return `${(index * width).toString(16).padStart(4, '0')} ${row.toString('hex').replace(/../g, '$& ')}${characters}`;
    });
    assert.deepEqual(read(rows.join('\n')), [bodyOf(decode(bytes))]);
  },
  300,
);
