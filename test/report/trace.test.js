import { statSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { CaptureFile } from '../surface/capture.js';
import { encode, trace } from '../../dist/index.js';
import { dissectCapture, TSHARK_MISSING } from '../interop/tshark.js';
import { mcstorm } from '../support/cli.js';
import { testWithPeer } from '../support/conditions.js';
import { fromText } from '../support/messages.js';
import { scratchDirectory } from '../support/processes.js';

/** Neither side has a well-known port, so only the messages tell who is who. */
const NODES = {
  msc: { ip: '192.0.2.1', port: 5000 },
  a: { ip: '192.0.2.7', port: 5001 },
  b: { ip: '192.0.2.8', port: 5002 },
};

function captureOf(dialogue, limit = 1e6, isRing = false) {
  const file = new CaptureFile(join(scratchDirectory(), 'mc.pcapng'), limit, t.fail, isRing);
  for (const [index, [from, to, body]] of dialogue.entries()) {
    const bytes = encode(fromText(`!/2 <${from}.lab> ${body}`), 'compact');
    file.add({ transport: 'udp', source: NODES[from], destination: NODES[to], time: 1e12 + 10 * index, bytes });
  }
  return { path: file.path, ...file.close(true) };
}

const { path } = captureOf([
  ['msc', 'a', 'T=1{C=${A=TDM_1/1}}'],
  ['msc', 'b', 'T=2{C=${A=TDM_1/2}}'],
  ['a', 'msc', 'P=1{C=5{A=TDM_1/1}}'],
  ['b', 'msc', 'P=2{C=6{A=TDM_1/2}}'],
  ['a', 'msc', 'T=2{C=5{N=TDM_1/1{OE=1{g/cause}}}}'],
  ['msc', 'a', 'PN=2{}'],
  ['msc', 'a', 'P=2{ER=500{"<b>"}}'],
  ['a', 'msc', 'K{1-2}'],
]);

async function stepsOf(capture, options) {
  const steps = [];
  for await (const step of trace(capture, options)) steps.push(step);
  return steps;
}

t.test('the filters keep whole transactions', async (t) => {
  for (const [options, wanted] of [
    [{}, [0, 1, 2, 3, 4, 5, 6, 7]],
    [{ gateway: '<B.lab>' }, [1, 3]],
    [{ gateway: 'a.lab' }, [0, 2, 4, 5, 6, 7]],
    [{ gateway: '192.0.2.8' }, [1, 3]],
    [{ gateway: 'a' }, []],
    [{ transaction: 2 }, [1, 3, 4, 5, 6, 7]],
    [{ transaction: 2, gateway: 'b.lab' }, [1, 3]],
    [{ context: 5 }, [0, 2, 4, 5, 6]],
    [{ context: 6 }, [1, 3]],
  ]) {
    const numbers = (await stepsOf(path, options)).map(({ atSeconds }) => Math.round(100 * atSeconds));
    t.strictSame(numbers, wanted, JSON.stringify(options));
  }
});

t.test('trace draws a ladder, and decode takes the same filters', async (t) => {
  t.hasStrict(await mcstorm('trace', path, '--context', 5).done, {
    code: 0,
    stdout: `\
    seconds  gateway                                         MSC Server
     0.0000  |<- Request 1: Add TDM_1/1 in context $ -----------------| <a.lab>
     0.0200  |-- Reply 1: Add TDM_1/1 in context 5 ------------------>| <a.lab>
     0.0400  |-- Request 2: Notify TDM_1/1 g/cause in context 5 ----->| <a.lab>
     0.0500  |<- Pending 2 -------------------------------------------| <a.lab>
     0.0600  |<- Reply 2: error 500 (internal software failure) ------| <a.lab>
`,
  });
  const { stdout } = await mcstorm('decode', path, '--json', '--gateway', 'b.lab').done;
  t.strictSame(
    stdout
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line).frame),
    [2, 4],
  );
});

t.test('a ring keeps the latest messages within its limit', async (t) => {
  const notifies = Array.from({ length: 1000 }, (_, id) => ['a', 'msc', `T=${id + 1}{C=-{N=ROOT{OE=1{g/cause}}}}`]);
  const ring = captureOf(notifies, 20_000, true);
  const ids = (await stepsOf(ring.path)).map(({ label }) => parseInt(label.split(' ')[1]));
  t.strictSame(
    ids,
    Array.from({ length: ring.messages }, (_, index) => 1001 - ring.messages + index),
  );
  t.ok(ring.bytes > 9000 && ring.bytes <= 20_000 && ring.bytes === statSync(ring.path).size);
  await testWithPeer(t, TSHARK_MISSING, 'Wireshark reads both halves', async (t) => {
    t.equal((await dissectCapture(ring.path, ['megaco.transid'])).length, ring.messages);
  });
});
