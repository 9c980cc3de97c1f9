import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { MCSTORM, scratchDirectory, start } from './processes.js';

export function fileWith(contents, name = 'file') {
  const path = join(scratchDirectory(), name);
  writeFileSync(path, contents);
  return path;
}

export const mcstorm = (...args) => start([...MCSTORM, ...args.map(String)], { cwd: scratchDirectory() });

/** A busy test machine must not turn a pass into an inconclusive run. */
export const profileFile = (profile) =>
  fileWith(
    JSON.stringify({ stages: [{ rate: 500, duration: '1s' }], thresholds: { sendLag: '900ms' }, ...profile }),
    'profile.yaml',
  );

/** Starts `mcstorm run`. Its result has the summary too. */
export function startRun(...args) {
  const out = join(scratchDirectory(), 'out');
  const started = mcstorm('run', ...args, '--out', out);
  const summary = () =>
    existsSync(join(out, 'summary.json')) ? JSON.parse(readFileSync(join(out, 'summary.json'), 'utf8')) : undefined;
  const untilLine = async (pattern) => {
    while (!pattern.test(await started.nextLine()));
  };
  return { ...started, out, untilLine, done: started.done.then((result) => ({ ...result, out, summary: summary() })) };
}

export const run = (...args) => startRun(...args).done;

export async function startMsc(...args) {
  const { child, nextLine, done } = mcstorm('msc', '--listen', 'udp://127.0.0.1:0', ...args);
  const [url, port] = /udp:\/\/\S+:(\d+)/.exec(await nextLine());
  /** Gives the counts that it prints last. */
  const stop = async () => {
    child.kill('SIGTERM');
    const rows = (await done).stdout.matchAll(/^([a-z ]+?) +([\d,]+)$/gm);
    return Object.fromEntries([...rows].map(([, name, count]) => [name, Number(count.replaceAll(',', ''))]));
  };
  return { child, url, port: Number(port), stop };
}

/** A socket of the test's own. `onMessage` gives the datagrams to send back. */
export async function udpPeer(t, onMessage = () => []) {
  const socket = createSocket({ type: 'udp4', recvBufferSize: 1 << 21 });
  const heard = [];
  socket.on('message', (bytes, from) => {
    heard.push(bytes);
    for (const answer of onMessage(bytes)) socket.send(answer, from.port, from.address);
  });
  await once(socket.bind(0, '127.0.0.1'), 'listening');
  t.teardown(() => socket.close());
  return { socket, heard, url: `udp://127.0.0.1:${socket.address().port}` };
}

let lastPort = 20_000 + Math.floor(Math.random() * 9000);

/** A free port below the ephemeral ones, so that no other test's gateway is given it before its server binds it. */
export async function freeUrl() {
  const port = ++lastPort;
  const socket = createSocket('udp4');
  const fault = await once(socket.bind(port, '127.0.0.1'), 'listening').catch((error) => error);
  await once(socket.close(), 'close');
  return fault.code === 'EADDRINUSE' ? freeUrl() : { url: `udp://127.0.0.1:${port}`, port };
}
