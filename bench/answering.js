// What it costs to answer: the reference MSC Server against an OTP controller, and our gateways against OTP's.
// mcstorm drives each from the other core, and may be the slower of the two, so the figure is requests a second of CPU.
import { erlang } from '../test/interop/otp.js';
import { freeUrl, profileFile } from '../test/support/cli.js';
import { MCSTORM, projectPath, scratchDirectory, start } from '../test/support/processes.js';
import { median, onCore, OTP_CODECS, printTable, ratioCells } from './support.js';
import { costOf, inTurn, startLoad } from './window.js';

const GATEWAYS = 200;
const ROUNDS = 5;
/** Calls run through much more code than a storm, and Node takes longer to compile it. */
const WARMUP_MS = 8000;
/** Before a mix, the gateways boot at 1,000 a second and then get half a second. */
const BOOT_MS = GATEWAYS + 500;

/** What the kernel leaves possible. */
const BARE_ANSWERER = [process.execPath, projectPath('bench/bare-answerer.js'), '60'];

const otpCommand = (...args) => [...erlang(...args), '-link', 'udp'];

async function whileRunning({ child, done }, measure) {
  try {
    return await measure(child);
  } finally {
    child.kill('SIGKILL');
    await done;
  }
}

function serverCost(encoding, command) {
  const server = start(onCore(0, command));
  return whileRunning(server, async (child) => {
    const target = `udp://127.0.0.1:${/\d+$/.exec(await server.nextLine())}`;
    const profile = {
      encoding,
      gateways: { count: GATEWAYS },
      mix: { heartbeat: 1 },
      leadMs: BOOT_MS,
      warmupMs: WARMUP_MS,
    };
    return costOf(startLoad(1, profile, '--target', target), child);
  });
}

async function gatewayCost(commandFor) {
  const { url, port } = await freeUrl();
  const mix = { 'audit-root': 1, 'audit-circuit': 1, 'audit-group': 1, call: 1 };
  const profile = {
    role: 'msc',
    gateways: { count: GATEWAYS },
    msc: { hold: '0s' },
    mix,
    readyMs: 5000,
    warmupMs: WARMUP_MS,
  };
  const load = startLoad(1, profile, '--listen', url);
  await load.nextLine();
  return whileRunning(start(onCore(0, commandFor(url, port))), (child) => costOf(load, child));
}

/** They register, and then only answer. */
function ourGateways(encoding, url) {
  const gateways = { count: GATEWAYS, register: 'once' };
  const incidents = [{ kind: 'lock', at: '1m' }];
  const profile = profileFile({ encoding, gateways, workers: 1, incidents, stages: [{ rate: 1000, duration: '1m' }] });
  return [...MCSTORM, 'run', profile, '--target', url, '--out', scratchDirectory()];
}

function rowOf(label, rounds, target, side = 'ours') {
  const perSecond = (name) =>
    Math.round(1e6 / median(rounds.map((round) => round[name].cpuUs))).toLocaleString('en-US');
  const ratios = rounds.map((round) => round.otp.cpuUs / round[side].cpuUs);
  const busy = `${Math.round(100 * median(rounds.map((round) => round[side].share)))}%`;
  return [label, perSecond(side), perSecond('otp'), ...ratioCells(ratios, target), busy];
}

export async function benchAnswering() {
  const rows = [];
  for (const encoding of ['ber', 'compact']) {
    const codec = OTP_CODECS[encoding];
    const servers = await inTurn(ROUNDS, {
      ours: () => serverCost(encoding, [...MCSTORM, 'msc', '--listen', 'udp://127.0.0.1:0', '--duration', '1m']),
      otp: () => serverCost(encoding, otpCommand('otp_bench_msc', 'main', codec)),
      ...(encoding === 'compact' && { bare: () => serverCost(encoding, BARE_ANSWERER) }),
    });
    const gateways = await inTurn(ROUNDS, {
      ours: () => gatewayCost((url) => ourGateways(encoding, url)),
      otp: () => gatewayCost((_url, port) => otpCommand('otp_mgw', 'main', codec, port, GATEWAYS)),
    });
    rows.push(rowOf(`MSC Server, ${encoding}`, servers, 8), rowOf(`gateways, ${encoding}`, gateways, 5));
    if (servers[0].bare) rows.push(rowOf(`no protocol, beside OTP's MSC Server`, servers, undefined, 'bare'));
  }
  const title = `Requests answered in a second of CPU, on one core (medians of ${ROUNDS} rounds)`;
  printTable(title, ['side', 'ours', 'OTP megaco', 'ratio', 'range', 'target', 'ours busy'], rows);
}
