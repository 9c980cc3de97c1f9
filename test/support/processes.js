import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';

export const projectPath = (relative) => fileURLToPath(new URL(`../../${relative}`, import.meta.url));

export const MCSTORM = [process.execPath, projectPath('dist/cli/main.js')];

const cleanUps = [];
process.on('exit', () => cleanUps.forEach((cleanUp) => cleanUp()));

/** A new directory that goes when this process ends. */
export function scratchDirectory() {
  const directory = mkdtempSync(join(tmpdir(), 'mcstorm-'));
  cleanUps.push(() => rmSync(directory, { recursive: true, force: true }));
  return directory;
}

export const hasCommand = (name) => spawnSync('sh', ['-c', 'command -v "$0"', name]).status === 0;

/** One read, since a dead process can be reaped at any moment. */
export function isRunning(pid) {
  try {
    return !/\) [ZX] /.test(readFileSync(`/proc/${pid}/stat`, 'latin1'));
  } catch (error) {
    if (error.code === 'ENOENT' || error.code === 'ESRCH') return false;
    throw error;
  }
}

/** tap puts its loaders into every child's environment. They would slow each thread's start, and catch signals. */
export const withoutLoaders = (command) => ['/usr/bin/env', ['-u', 'NODE_OPTIONS', ...command]];

/** Starts a program that is killed when this process ends, if it has not ended by then. */
export function start([command, ...args], options = {}) {
  const child = spawn(...withoutLoaders([command, ...args]), options);
  cleanUps.push(() => child.kill('SIGKILL'));
  const [stdout, stderr] = [child.stdout, child.stderr].map((stream) => {
    const chunks = [];
    stream.on('data', (chunk) => chunks.push(chunk));
    return () => Buffer.concat(chunks);
  });
  const lines = createInterface(child.stdout)[Symbol.asyncIterator]();
  const done = once(child, 'close').then(([code]) => ({
    code,
    bytes: stdout(),
    stdout: String(stdout()),
    stderr: String(stderr()),
  }));
  const nextLine = async () => {
    const { value } = await lines.next();
    if (value === undefined) throw new Error(`${command} ended early: ${stdout()}${stderr()}`);
    return value;
  };
  return { child, done, nextLine };
}
