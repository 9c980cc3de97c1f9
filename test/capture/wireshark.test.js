// Wireshark's tools as the judge of what we write, and as the source of what we read.
import { readFileSync } from 'node:fs';
import t from 'tap';
import { captureOf, decodeFile } from '../surface/capture.js';
import { dissectCapture, hexDump, payloadsOf, quietly, TSHARK_MISSING } from '../interop/tshark.js';
import { fileWith } from '../support/cli.js';
import { SHARED_MISSING, sharedPath, testWithPeer } from '../support/conditions.js';
import { finds, join, m3ua, message, protocolData, read, tpkt } from './build.js';

const FRAMINGS = {
  udp: (bytes) => bytes,
  tcp: tpkt,
  sctp: (bytes) => bytes,
  m3ua: (bytes) => m3ua([protocolData(bytes)]),
};

/** Just over 65,000 bytes, which is more than we put in one TCP segment or SCTP chunk. */
function largest(encoding) {
  const [less, more] = [10, 20].map((commands) => message(2, encoding, commands).length);
  return message(2, encoding, 10 + Math.floor(((65_400 - less) * 10) / (more - less)));
}

function conversations() {
  const sent = [];
  for (const encoding of ['ber', 'text', 'compact']) {
    const [small, large] = [message(1, encoding), largest(encoding)];
    for (const [transport, framed] of Object.entries(FRAMINGS)) {
      for (const [ips, port, ppid] of [
        [['192.0.2.1', '192.0.2.2'], 2945],
        [['192.0.2.3', '192.0.2.2'], 2945],
        [['2001:db8::1', '2001:db8::2'], 2944],
        [['192.0.2.1', '192.0.2.2'], 5060, 0],
        [['2001:db8::1', '2001:db8::2'], 45000, 99],
      ]) {
        const ends = [
          { ip: ips[0], port: 40000 + (transport === 'm3ua') },
          { ip: ips[1], port },
        ];
        const isLong = ips[0] !== '192.0.2.3' && (encoding === 'ber') === ips[0].includes('.');
        const turns = isLong ? [small, large, large, small] : [small, small];
        turns.forEach((bytes, turn) => {
          const [source, destination] = turn % 3 === 0 ? ends : ends.toReversed();
          sent.push({
            transport,
            source,
            destination,
            time: 1.7e12 + sent.length / 4,
            bytes: framed(bytes),
            stream: 1,
            ppid,
            message: bytes,
          });
        });
      }
    }
  }
  return sent;
}

const SENT = conversations();
const OURS = fileWith(captureOf(SENT), 'ours.pcapng');
const row = (source, destination, microseconds) =>
  `${source.ip} ${source.port} ${destination.ip} ${destination.port} ${microseconds}`;
const ROWS = SENT.map(({ source, destination, time }) => row(source, destination, time * 1000));

t.test('our captures read back', async (t) => {
  const { payloads, remarks } = read(readFileSync(OURS));
  t.strictSame(remarks, []);
  t.strictSame(
    payloads.map(({ source, destination, time }) =>
      row(source, destination, time.seconds * 1e6 + time.nanoseconds / 1000),
    ),
    ROWS,
  );
  t.strictSame(
    payloads.map(({ transport }) => transport),
    SENT.map(({ transport }) => transport),
  );
  t.ok(payloads.every(({ bytes }, index) => bytes.equals(SENT[index].message)));
  finds(t, 'an empty one too', captureOf([]), [], [/found no H.248 message in 0 frames/]);
});

t.test('captures and Wireshark', async (t) => {
  await testWithPeer(t, TSHARK_MISSING, 'it dissects ours on any transport, encoding and port', async (t) => {
    const frames = dissectCapture(OURS);
    t.strictSame(
      frames.filter(({ flags }) => flags),
      [],
      'no bad checksum, and no remark',
    );
    const messages = frames.filter(({ transaction }) => transaction);
    t.strictSame(
      messages.map(({ source, destination, microseconds }) => row(source, destination, microseconds)),
      ROWS,
    );
    t.strictSame(
      messages.map(({ transaction }) => transaction),
      SENT.map(({ bytes }) => (bytes.length > 65_000 ? 2 : 1)),
    );
  });

  await testWithPeer(t, TSHARK_MISSING, 'we read what its tools write', async (t) => {
    const messages = [message(1, 'text'), message(2), message(3, 'compact')];
    const made = (bodies, ...options) => {
      const file = fileWith('');
      quietly('text2pcap', ['-q', ...options, '-', file], hexDump(bodies));
      return file;
    };
    const files = [
      made(messages, '-F', 'pcap', '-u', '7000,7001'),
      made(messages.map(tpkt), '-l', '101', '-6', '2001:db8::1,2001:db8::2', '-T', '7000,7001'),
      made(messages, '-F', 'nsecpcap', '-S', '7000,7001,7'),
      made(messages.map(FRAMINGS.m3ua), '-S', '2905,2905,3'),
      made(messages, '-P', 'megaco'),
    ];
    const merged = fileWith('');
    quietly('mergecap', ['-a', '-w', merged, ...files]);
    finds(
      t,
      'text2pcap and mergecap',
      readFileSync(merged),
      files.flatMap(() => messages),
    );
    const edited = (...options) => {
      const file = fileWith('');
      quietly('editcap', [...options, files[0], file]);
      return readFileSync(file);
    };
    finds(t, 'the modified pcap', edited('-F', 'modpcap'), messages);
    finds(
      t,
      'a snapshot length',
      edited('-s', String(42 + messages[2].length)),
      [messages[2]],
      [/fault 1: .* only/, /fault 2: .* only/],
    );
    await t.rejects(decodeFile(fileWith(edited('-F', 'snoop'))).next(), /neither pcap nor pcapng. Convert it/);
  });
});

t.test('captures of real equipment', { skip: SHARED_MISSING }, async (t) => {
  const samples = { 'mc-audit-m3ua.pcap': 2, 'modify-sctp.pcap': 1, 'trunk-gateway-udp.pcapng': 130 };
  for (const [name, count] of Object.entries(samples)) {
    const file = sharedPath(`samples/${name}`);
    const found = [];
    for await (const each of decodeFile(file)) found.push(each);
    t.strictSame(
      found.map(({ kind }) => kind),
      new Array(count).fill('message'),
      name,
    );
    await testWithPeer(t, TSHARK_MISSING, 'tshark finds the same octets', async (t) => {
      t.ok(join(found.map(({ captured }) => captured.bytes)).equals(join(payloadsOf(file))));
    });
  }
});
