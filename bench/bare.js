// Builds and starts the C programs, which show what the kernel leaves possible.
import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { decode, encode } from '../dist/index.js';
import { projectPath, scratchDirectory, start } from '../test/support/processes.js';
import { onCore } from './support.js';

let directory;

export function compileInto(into) {
  for (const name of ['loop', 'answerer'])
    execFileSync('cc', ['-O2', '-Wall', '-o', join(into, name), projectPath(`bench/${name}.c`), '-lm']);
  return into;
}

/** A guest takes the programs that its host has compiled. */
export const useProgramsIn = (compiled) => (directory = compiled);

const program = (name) => join((directory ??= compileInto(scratchDirectory())), name);

const ID = 0x7b7b7b7b;
const message = (encoding, text) => Buffer.from(encode(decode(Buffer.from(`!/1 [127.0.0.1]:2945 ${text}`)), encoding));

/** Gives what comes before the transaction, what comes before its id, and what follows that. */
function replyParts(encoding) {
  const bytes = message(encoding, `P=${ID}{C=-{SC=ROOT{SV{V=1}}}}`);
  // In BER, two tags come before the version, and four between the MID and the id.
  if (encoding === 'ber')
    return [bytes.subarray(4, bytes.indexOf(0x7b) - 8), '', bytes.subarray(bytes.indexOf(0x7b) + 4)];
  return /^(.*\n)([^\n]*= ?)\d{10}(.*)$/s.exec(bytes).slice(1);
}

/** `transport` is udp, tcp, sctp, m3ua or m3ua-tcp. */
export function answererCommand(encoding, transport, idling) {
  const protocol = { m3ua: 'sctp', 'm3ua-tcp': 'tcp' }[transport] ?? transport;
  const parts = replyParts(encoding);
  const framing = protocol === transport ? 'plain' : 'm3ua';
  return [program('answerer'), protocol, framing, idling, ...parts.map((part) => Buffer.from(part).toString('hex'))];
}

/** Gives `measure` the port of an answerer on core 1. */
export async function againstAnswerer(encoding, transport, measure) {
  const { child, nextLine, done } = start(onCore(1, answererCommand(encoding, transport, 'spin')));
  try {
    return await measure(await nextLine());
  } finally {
    child.kill();
    await done;
  }
}

/** Runs the C loop on core 0, against an answerer. Gives its rate, share of a core, CPU time and send lags. */
export function loopCost(encoding, protocol, settings) {
  const { sockets, rate = 0, pacer = 'constant', warmupMs = 300, windowMs, windows = 1 } = settings;
  const bytes = message(encoding, `T=${ID}{C=-{SC=ROOT{SV{MT=RS,RE="901",V=1,PF=threegbicsn/2}}}}`);
  const request = Buffer.concat([Buffer.from(protocol === 'tcp' ? [3, 0, 0, bytes.length + 4] : []), bytes]);
  return againstAnswerer(encoding, protocol, async (port) => {
    const args = [protocol, port, sockets, request.toString('hex'), rate, pacer, warmupMs, windowMs, windows];
    const { code, stdout, stderr } = await start(onCore(0, [program('loop'), ...args.map(String)])).done;
    if (code !== 0) throw new Error(`The C loop failed: ${stderr}`);
    return JSON.parse(stdout);
  });
}
