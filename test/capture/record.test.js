import { existsSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { CaptureFile, RunCapture, WorkerCapture } from '../surface/capture.js';
import { pcapLimit } from '../surface/profile.js';
import { clock } from '../surface/support.js';
import { dissectCapture, TSHARK_MISSING } from '../interop/tshark.js';
import { fileWith, mcstorm, profileFile, run, startMsc, udpPeer } from '../support/cli.js';
import { testWithPeer } from '../support/conditions.js';
import { MCSTORM, scratchDirectory, start } from '../support/processes.js';
import { message, read } from './build.js';

const STORM = { gateways: { count: 4 }, stages: [{ rate: 200, duration: '300ms' }] };
const captureIn = (out) => join(out, 'capture.pcapng');
const inHex = (all) => all.map((bytes) => bytes.toString('hex')).sort();

t.test('two workers write one file, in the order of time, with just what the target got', async (t) => {
  const peer = await udpPeer(t);
  const profile = profileFile({ ...STORM, pcap: true, drain: '0s' });
  const before = Date.now();
  const { out, summary } = await run(profile, '--workers', 2, '--target', peer.url);
  const { messages, payloads, remarks } = read(readFileSync(captureIn(out)));
  t.ok(messages.length >= 4);
  t.strictSame([inHex(messages), remarks], [inHex(peer.heard), []]);
  t.equal(new Set(payloads.map(({ source }) => source.port)).size, 4);
  t.strictSame(payloads[0].destination, { ip: '127.0.0.1', port: peer.socket.address().port });
  const times = [before - 1, ...payloads.map(({ time }) => 1000 * time.seconds + time.nanoseconds / 1e6), Date.now()];
  t.strictSame(
    times,
    times.toSorted((a, b) => a - b),
  );
  const { size } = statSync(captureIn(out));
  t.strictSame(summary.capture, { file: 'capture.pcapng', messages: messages.length, bytes: size, stoppedBy: null });
});

t.test('at its limit the capture stops, and the run says so and goes on', async (t) => {
  const { out, summary, stdout, stderr } = await run(
    profileFile(STORM),
    '--transport',
    'tcp',
    '--encoding',
    'compact',
    '--pcap-limit',
    '2kB',
  );
  const { size } = statSync(captureIn(out));
  t.ok(size > 1500 && size <= 2000, `${size} bytes`);
  t.match(stderr, /the capture stops after \d+ messages: it reached the size limit of 2 kB/);
  t.match(stdout, /^Capture +capture.pcapng has \d+ messages .* is incomplete/m);
  t.match(summary, { complete: true, capture: { stoppedBy: /size limit/ } });
  t.ok(summary.transactions.answered > summary.capture.messages);
  await testWithPeer(t, TSHARK_MISSING, 'Wireshark dissects all of it', async (t) => {
    const frames = dissectCapture(captureIn(out));
    t.equal(frames.filter(({ transaction }) => transaction).length, summary.capture.messages);
  });
});

t.test('a write that fails leaves a sound capture, and the results', async (t) => {
  const out = join(scratchDirectory(), 'out');
  const profile = profileFile({ gateways: { count: 100 }, stages: [{ rate: 2000, duration: '1s' }] });
  const command = [...MCSTORM, 'run', profile, '--encoding', 'text', '--pcap', '--out', out, '--json'];
  const { stdout, stderr } = await start(['bash', '-c', 'ulimit -f 400 && exec "$@"', 'bash', ...command]).done;
  const summary = JSON.parse(stdout);
  t.match(stderr, /the capture stops after .*: cannot write .*capture.pcapng/);
  t.match(summary, { complete: true, capture: { stoppedBy: /cannot write/ } });
  const { messages, remarks } = read(readFileSync(captureIn(out)));
  t.strictSame([messages.length, remarks], [summary.capture.messages, []]);
  t.ok(existsSync(join(out, 'summary.json')));
});

t.test('check and msc capture the same conversation from its two ends', async (t) => {
  const [ours, theirs] = ['check', 'msc'].map((name) => join(scratchDirectory(), 'new', `${name}.pcapng`));
  const msc = await startMsc('--pcap', theirs);
  const { stderr } = await mcstorm('check', '--target', msc.url, '--observe', '100ms', '--pcap', ours).done;
  await msc.stop();
  const toMsc = (file) => read(readFileSync(file)).payloads.filter(({ destination }) => destination.port === msc.port);
  const [sent, received] = [ours, theirs].map((file) => toMsc(file).map(({ source, bytes }) => [source, bytes]));
  t.ok(sent.length > 5);
  t.strictSame(received, sent);
  t.match(stderr, /check.pcapng has \d+ messages/);
});

t.test('a capture is never overwritten, and a size needs a known unit', async (t) => {
  t.throws(() => new CaptureFile(fileWith('mine'), 1000, t.fail), /already exists/);
  t.strictSame(
    ['1000', '64k', '1.5 MB', '2GiB'].map((size) => pcapLimit.parse(size)),
    [1000, 64_000, 1.5e6, 2 ** 31],
  );
  for (const size of ['0', '999', '-1MB', '5 parsecs', '']) t.notOk(pcapLimit.safeParse(size).success, size);
});

t.test('workers that outrun the writer stop the capture, and hold no more', async (t) => {
  const warnings = [];
  const capture = new RunCapture(new CaptureFile(join(scratchDirectory(), 'a'), 1e9, (text) => warnings.push(text)));
  const feed = new WorkerCapture(capture.addWorker());
  const address = { ip: '127.0.0.1', port: 2945 };
  const tapped = { transport: 'udp', direction: 'sent', local: address, peer: address, bytes: message(1), at: clock() };
  Atomics.store(feed.setUp.shared, 1, 128 * 2 ** 20);
  let count = 0;
  for (; count < 1e5 && !feed.isStopped; count++) feed.tap(tapped);
  feed.close();
  t.ok(count < 1e4, 'within two batches');
  t.match(capture.close(true), { messages: count - 1, stoppedBy: /faster than it could be written/ });
  t.equal(warnings.length, 1);
});
