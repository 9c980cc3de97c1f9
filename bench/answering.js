// What it costs to answer: the reference MSC Server and our gateways, beside the C answerer and OTP megaco.
// mcstorm drives each from the other core, and may be the slower of the two, so the figure is requests a second of CPU.
import { erlang } from '../test/interop/otp.js';
import { freeUrl, profileFile } from '../test/support/cli.js';
import { MCSTORM, scratchDirectory, start } from '../test/support/processes.js';
import { answererCommand } from './bare.js';
import { comparePairs, PER_CPU_SECOND } from './pairs.js';
import { onCore, OTP_CODECS } from './support.js';
import { BOOT_MS, costOf, GATEWAYS, OWN_ADDRESSES, startLoad } from './window.js';

/** Calls run through much more code than a storm, and Node takes longer to compile it. */
const CALLS_WARMUP_MS = 8000;
/** Their rate swings from one second to the next. */
const CALLS_WINDOW_MS = 3000;

export const MSC = [...MCSTORM, 'msc', '--listen', 'udp://127.0.0.1:0', '--duration', '1m'];

const otpCommand = (...args) => [...erlang(...args), '-link', 'udp'];

export async function whileRunning({ child, done }, measure) {
  try {
    return await measure(child);
  } finally {
    child.kill('SIGKILL');
    await done;
  }
}

/** Gives the cost to a server on core 0 of the gateways' Notify requests. */
export function serverCost(encoding, command, keys) {
  const server = start(onCore(0, command));
  return whileRunning(server, async (child) => {
    const target = `udp://127.0.0.1:${/\d+$/.exec(await server.nextLine())}`;
    const gateways = { count: GATEWAYS, version: 1, ...OWN_ADDRESSES };
    const profile = { encoding, gateways, mix: { heartbeat: 1 }, leadMs: BOOT_MS, ...keys };
    return costOf(startLoad(1, profile, '--target', target), child);
  });
}

/** Starts audits and calls on core 1, and the gateways on core 0. `measure` gets the load and the gateways' process. */
export async function withCalls(commandFor, measure = costOf, keys = {}) {
  const { url, port } = await freeUrl();
  const profile = {
    role: 'msc',
    gateways: { count: GATEWAYS },
    msc: { hold: '0s' },
    mix: { 'audit-root': 1, 'audit-circuit': 1, 'audit-group': 1, call: 1 },
    warmupMs: CALLS_WARMUP_MS,
    windowMs: CALLS_WINDOW_MS,
    ...keys,
  };
  const load = startLoad(1, profile, '--listen', url);
  await load.opened;
  return whileRunning(start(onCore(0, commandFor(url, port))), (child) => measure(load, child));
}

/** They register, and then only answer. */
export const ourGateways = (encoding, keys) => (url) => {
  const stages = [{ rate: 0, duration: '1m' }];
  const profile = profileFile({ encoding, gateways: { count: GATEWAYS, ...keys }, workers: 1, stages });
  return [...MCSTORM, 'run', profile, '--target', url, '--out', scratchDirectory()];
};

function rowsIn(encoding) {
  const codec = OTP_CODECS[encoding];
  const answerer = () => serverCost(encoding, answererCommand(encoding, 'udp', 'sleep'));
  const server = () => serverCost(encoding, MSC);
  const gateways = () => withCalls(ourGateways(encoding));
  const shared = () => withCalls(ourGateways(encoding, OWN_ADDRESSES));
  const otpGateways = (_url, port) => otpCommand('otp_mgw', 'main', codec, port, GATEWAYS);
  // That server always agrees to version 2.
  const offeringTwo = { gateways: { count: GATEWAYS, version: 2, ...OWN_ADDRESSES } };
  const otpServer = () => serverCost(encoding, otpCommand('otp_bench_msc', 'main', codec), offeringTwo);
  return [
    [`MSC Server, ${encoding}, beside C`, server, answerer, { atLeast: 0.75 }],
    [`gateways, ${encoding}, beside C`, gateways, answerer, { atLeast: 0.55 }],
    [`gateways on shared sockets, ${encoding}, beside C`, shared, answerer, { atLeast: 0.55 }],
    [`MSC Server, ${encoding}, beside OTP`, server, otpServer],
    [`gateways, ${encoding}, beside OTP`, gateways, () => withCalls(otpGateways, costOf, { warmupMs: 3000 })],
  ];
}

export async function benchAnswering() {
  await comparePairs('Requests answered in a second of CPU', PER_CPU_SECOND, ['ber', 'compact'].flatMap(rowsIn));
}
