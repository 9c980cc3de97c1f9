import { once } from 'node:events';
import { setTimeout } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';
import t from 'tap';
import { decodeFile } from '../surface/capture.js';
import { decode } from '../../dist/index.js';
import { fileWith, mcstorm } from '../support/cli.js';
import { plain } from '../support/messages.js';
import * as b from './build.js';
import { ip4, join, message, pcap, UDP, udp } from './build.js';

const SEGMENT_REPLY = Buffer.from('!/3 a\nSM=1/1');
const MESSAGES = [message(1), SEGMENT_REPLY, message(3, 'text')];
const CAPTURE = pcap([
  ip4(UDP, udp(MESSAGES[0])),
  b.ip6(UDP, udp(SEGMENT_REPLY)),
  ip4(b.SCTP, b.sctp([b.data(1, b.m3ua([b.protocolData(MESSAGES[2])]), { ppid: 3 })])),
]);
const MODELS = MESSAGES.map((bytes) => plain(decode(bytes)));

async function decoded(contents) {
  const all = [];
  for await (const { message, text } of decodeFile(fileWith(contents), { name: 'x' })) all.push(text ?? plain(message));
  return all;
}

t.test("a line of JSON has the message's fields, and its time and endpoints beside them", async (t) => {
  const piped = mcstorm('decode', '-', '--to', 'json');
  piped.child.stdin.end(gzipSync(CAPTURE));
  const { code, stdout, stderr } = await piped.done;
  t.strictSame([code, stderr], [0, '']);
  const place = (frame) => ({ frame, time: `2023-11-14T22:13:20.00000${frame}Z` });
  const ends = { source: '192.0.2.1:40000', destination: '192.0.2.2:2945' };
  t.strictSame(stdout.trim().split('\n').map(JSON.parse), [
    { ...place(1), transport: 'udp', ...ends, ...MODELS[0] },
    { ...place(2), transport: 'udp', source: '[2001:db8::1]:40000', destination: '[2001:db8::2]:2945', ...MODELS[1] },
    { ...place(3), transport: 'm3ua', ...ends, stream: 1, opc: 11, dpc: 22, ...MODELS[2] },
  ]);
});

t.test('text has them as comments, names the items of BER, and decodes again', async (t) => {
  const long = message(4, 'compact', 1000);
  const damaged = pcap([ip4(UDP, udp(message(9).subarray(0, 40)))]);
  const { code, stdout, stderr } = await mcstorm(
    'decode',
    fileWith(damaged, 'a.pcap'),
    fileWith(join(CAPTURE, pcap([ip4(UDP, udp(long))]))),
  ).done;
  t.match(
    stdout,
    /^; frame 1, 2023-11-14T22:13:20.000001Z, udp 192.0.2.1:40000 > 192.0.2.2:2945\nMEGACO\/2 [^;]*tdmc\/ec = on/i,
  );
  t.strictSame(await decoded(stdout), [...MODELS, plain(decode(long))]);
  t.equal(code, 2);
  t.match(
    stderr,
    /^mcstorm: .*a.pcap, frame 1: udp 192.0.2.1:40000 > 192.0.2.2:2945: offset \d+: .*H.248 error 400.*\n$/,
  );
});

t.test('gzip', async (t) => {
  const packed = gzipSync(CAPTURE, { level: 0 });
  t.strictSame(await decoded(packed.subarray(0, -30)), [
    ...MODELS.slice(0, 2),
    'x, after frame 2: its gzip data is cut short',
    'x, frame 3: the file is cut short in this frame',
  ]);
  t.strictSame(
    await decoded(join(packed, packed)),
    [...MODELS, ...MODELS.slice(0, 2)],
    'in two members, with a TSN twice',
  );
  t.strictSame(await decoded(join(packed, b.zeros(20_000))), MODELS, 'padded');
  t.strictSame(await decoded(gzipSync(MESSAGES[2])), [MODELS[2]], 'a message file');
  await t.rejects(decoded(b.hex('1f8b 0800 00000000 0003 ffffffff')), /cannot read x: its gzip data is damaged/);
  await t.rejects(decoded(b.hex('28b52ffd0000')), /x is compressed, but not with gzip/);
});

t.test('endless binary data that is no capture is refused by its start', async (t) => {
  async function* endless() {
    for (;;) yield b.zeros(65_536);
  }
  t.match((await decodeFile(endless()).next()).value, { kind: 'fault', text: /^the input: offset 0: expected MEGACO/ });
});

t.test('the messages of any file', async (t) => {
  for (const contents of [CAPTURE, gzipSync(CAPTURE)]) t.strictSame(await decoded(contents), MODELS);
  t.strictSame(await decoded(join(MESSAGES[0], MESSAGES[0]).toString('hex')), [MODELS[0], MODELS[0]]);
  const cut = await decoded(CAPTURE.subarray(0, -1));
  t.strictSame(cut.slice(0, 2), MODELS.slice(0, 2), 'the frames before a cut are decoded');
  t.match(cut[2], /frame 3: the file is cut short/);
  await t.rejects(decodeFile('missing').next(), /cannot read missing: no such file/);
});

t.test('it reads no faster than its output is taken, and ends when that is closed', async (t) => {
  const { child, done } = mcstorm('decode', '-', '--json');
  const file = pcap(new Array(2000).fill(ip4(UDP, udp(MESSAGES[0]))));
  child.stdin.on('error', () => undefined).write(file);
  await once(child.stdout, 'data');
  child.stdout.pause();
  let isAllTaken = false;
  child.stdin.write(join(new Array(6).fill(file)), () => (isAllTaken = true));
  await setTimeout(1000);
  t.notOk(isAllTaken);
  child.stdout.destroy();
  t.match(await done, { code: 0, stderr: /^$/ });
});
