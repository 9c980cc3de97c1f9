// The storm on connections, beside the C loop on the same protocol.
import { HOST_HAS_SCTP, runWithSctp, SCTP_MISSING } from '../test/guest/guest.js';
import { projectPath, scratchDirectory } from '../test/support/processes.js';
import { compileInto } from './bare.js';
import { comparePairs, PER_CPU_SECOND } from './pairs.js';
import { againstC, cLoop } from './window.js';

const M3UA_ON_TCP = ['env', `NODE_OPTIONS=--import "${projectPath('bench/m3ua-on-tcp.js')}"`];

export async function benchLinks() {
  const loop = () => cLoop('ber', 'tcp');
  const m3ua = () => againstC({ transport: 'm3ua', answers: 'm3ua-tcp', wrapper: M3UA_ON_TCP });
  await comparePairs('Transactions in a second of CPU, beside the C loop on TCP', PER_CPU_SECOND, [
    ['TCP', () => againstC({ transport: 'tcp' }), loop, { atLeast: 0.7 }],
    ['M3UA over TCP', m3ua, loop, { atLeast: 0.7 }],
  ]);
}

export async function benchSctp() {
  if (SCTP_MISSING) return console.log(`The SCTP benchmark ${SCTP_MISSING}`);
  console.log(await runWithSctp(projectPath('bench/sctp-pairs.js'), compileInto(scratchDirectory())));
  if (!HOST_HAS_SCTP)
    console.log('This kernel has no SCTP, so those figures are from a guest on an emulated processor.');
}
