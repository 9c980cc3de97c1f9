// Runs where the kernel has SCTP. All runs are in this thread, because an emulated processor takes long to start Node
// and to compile. The argument is the directory of the C programs.
import { execFileSync } from 'node:child_process';
import { allocateYoung, tuneForLoad } from '../dist/support/v8-flags.js';
import { runInThread } from '../test/guest/in-thread.js';
import { againstAnswerer, loopCost, useProgramsIn } from './bare.js';
import { comparePairs, PER_SECOND } from './pairs.js';

const GATEWAYS = 200;
const WINDOW_MS = 2000;
const COMPILING_MS = 20_000;

function storm(transport, warmupMs = WINDOW_MS) {
  return againstAnswerer('ber', transport, async (port) => {
    const { stages, transactions } = await runInThread({
      target: `${transport}://127.0.0.1:${port}`,
      gateways: { count: GATEWAYS, version: 1 },
      stages: [warmupMs, WINDOW_MS].map((length) => ({ rate: 'max', duration: `${length}ms` })),
    });
    if (transactions.answered !== transactions.sent) throw new Error(`Some requests failed on ${transport}`);
    return { rate: (1000 * stages[1].transactions.answered) / WINDOW_MS };
  });
}

tuneForLoad();
allocateYoung();
useProgramsIn(process.argv[2]);
execFileSync('taskset', ['-a', '-p', '-c', '0', String(process.pid)]);
for (const transport of ['sctp', 'm3ua']) await storm(transport, COMPILING_MS);
const loop = () => loopCost('ber', 'sctp', { sockets: GATEWAYS, windowMs: WINDOW_MS });
await comparePairs('Transactions a second, beside the C loop on SCTP', PER_SECOND, [
  ['SCTP', () => storm('sctp'), loop],
  ['M3UA', () => storm('m3ua'), loop],
]);
