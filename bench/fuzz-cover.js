// How much of OTP megaco `mcstorm fuzz` runs, beside a plain byte mutator with the same seeds and number of cases.
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { join } from 'node:path';
import { encode } from '../dist/h248/codecs.js';
import { binderOf } from '../dist/mutate/case.js';
import { builtInSeeds } from '../dist/mutate/seeds.js';
import { spliced } from '../dist/mutate/syntax/splice.js';
import { seededRandom } from '../dist/support/random.js';
import { otpCodec } from '../test/interop/otp.js';
import { erlangWithPlanted } from '../test/planted/targets.js';
import { decoded } from '../test/support/messages.js';
import { mcstorm } from '../test/support/cli.js';
import { scratchDirectory, start } from '../test/support/processes.js';
import { printTable } from './support.js';

const CASES = Number(process.env.CASES ?? 20_000);
const TARGET_RATIO = 1.5;
const BATCH = 32;

/** One to four times: flips a bit, or sets, inserts or deletes an octet. */
function damaged(bytes, random) {
  const below = (limit) => Math.floor(random() * limit);
  for (let left = 1 + below(4); left > 0; left--) {
    const at = below(bytes.length);
    const octet = Buffer.of(below(256));
    const [count, insert] = [[1, Buffer.of(bytes[at] ^ (1 << below(8)))], [1, octet], [0, octet], [1]][below(4)];
    bytes = spliced(bytes, at, at + count, insert);
  }
  return bytes;
}

/** OTP walks an acknowledged range id by id. `mcstorm fuzz` withholds the wide ones too. */
const isWideAck = (bytes) =>
  decoded(bytes)?.transactions?.some(({ ranges }) => ranges?.some(({ first, last }) => last - first > 4096));

/** It registers before each batch and waits for the reply, so that no case is lost. */
async function byteMutator(port, encoding, cases) {
  const socket = createSocket({ type: 'udp4', recvBufferSize: 1 << 21 });
  socket.connect(port, '127.0.0.1');
  await once(socket, 'connect');
  const seeds = builtInSeeds();
  const random = seededRandom(1);
  const sender = { mid: { kind: 'device', name: 'mgw1' }, version: 2, transactionId: 1e9 };
  const bytesOf = ({ message }) =>
    encode(binderOf(message)({ ...sender, transactionId: ++sender.transactionId }), encoding);
  const register = seeds.find(({ name }) => name === 'register');
  let [awaited, resume] = [];
  socket.on('message', (bytes) => {
    if (decoded(bytes)?.transactions?.some(({ kind, id }) => kind === 'reply' && id === awaited)) resume();
  });
  for (let sent = 0; sent <= cases; sent++) {
    if (sent % BATCH === 0 || sent === cases) {
      // A damaged id may have been this one's, so the registrations count from elsewhere.
      awaited = 3e9 + 1000 * sent;
      socket.send(encode(binderOf(register.message)({ ...sender, transactionId: awaited }), encoding));
      await new Promise((resolve, reject) => {
        resume = resolve;
        AbortSignal.timeout(60_000).onabort = () => reject(new Error('OTP has stopped answering'));
      });
    }
    let bytes;
    do bytes = damaged(bytesOf(seeds[sent % seeds.length]), random);
    while (isWideAck(bytes));
    if (sent < cases) socket.send(bytes);
  }
  socket.close();
}

async function fuzzer(port, encoding) {
  const out = join(scratchDirectory(), 'out');
  const args = ['--target', `udp://127.0.0.1:${port}`, '--encoding', encoding, '--cases', CASES, '--out', out];
  const { stdout, stderr } = await mcstorm('fuzz', ...args, '--hang-after', '30s', '--seed', 1, '--json').done;
  const { cases, findings } = stdout ? JSON.parse(stdout).fuzz : {};
  if (!(cases >= CASES)) throw new Error(`the run ended after ${cases} cases: ${JSON.stringify(findings)} ${stderr}`);
  return cases;
}

export async function benchFuzzCover(encodings = ['ber', 'compact']) {
  const rows = [];
  for (const encoding of encodings) {
    const { child, nextLine } = start(erlangWithPlanted('otp_cover', 'main', otpCodec(encoding)));
    const linesRunBy = async (send) => {
      const cases = await send(Number(await nextLine()), encoding);
      child.stdin.write('\n');
      return [...(await nextLine()).split(' ').map(Number), cases];
    };
    const [ours, all, cases] = await linesRunBy(fuzzer);
    const [theirs] = await linesRunBy((port) => byteMutator(port, encoding, cases));
    child.stdin.end();
    const ratio = ours / theirs;
    rows.push([
      encoding,
      cases,
      all,
      theirs,
      ours,
      `${ratio.toFixed(2)}x`,
      `${TARGET_RATIO}x: ${ratio >= TARGET_RATIO ? 'met' : 'MISSED'}`,
    ]);
  }
  printTable(
    'Lines of OTP megaco covered',
    ['Encoding', 'Cases', 'Lines', 'Byte mutator', 'mcstorm fuzz', 'Ratio', 'Target'],
    rows,
  );
}
