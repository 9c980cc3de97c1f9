// Reads what Linux says about other processes (proc(5)). Without /proc, no process is found.
import { readdirSync, readFileSync } from 'node:fs';

/** The fields of /proc/PID/stat, counted from the one after the name. */
const enum Stat {
  state = 0,
  userTime = 11,
  childrenSystemTime = 14,
  startTime = 19,
}

/** CLK_TCK is 100 on every architecture that Node runs on. */
const TICK_MS = 10;

/** Returns '' if the process has ended or is another user's. */
function readProc(path: string): string {
  try {
    return readFileSync(`/proc/${path}`, 'latin1');
  } catch {
    return '';
  }
}

function idsIn(path: string): number[] | undefined {
  try {
    return readdirSync(`/proc/${path}`).map(Number).filter(Number.isInteger);
  } catch {
    return undefined;
  }
}

function statOf(pid: number): string[] {
  const stat = readProc(`${pid}/stat`);
  return stat === '' ? [] : stat.slice(stat.lastIndexOf(') ') + 2).split(' ');
}

/** A zombie still accepts signals, but holds no port, so it counts as dead. */
export function isAlive(pid: number): boolean {
  return (statOf(pid)[Stat.state] ?? 'Z') !== 'Z';
}

/** This includes processes that left the group, as long as their parents live. */
export function descendantsOf(pid: number): number[] {
  return (idsIn(`${pid}/task`) ?? [])
    .flatMap((task) => readProc(`${pid}/task/${task}/children`).match(/\d+/g) ?? [])
    .flatMap((child) => [Number(child), ...descendantsOf(Number(child))]);
}

/** Lists the processes that are not older than ours, oldest first. */
function laterProcesses(): number[] {
  const startOf = (pid: number): number => Number(statOf(pid)[Stat.startTime]);
  const ourStart = startOf(process.pid);
  return (idsIn('') ?? [])
    .map((pid) => ({ pid, start: startOf(pid) }))
    .filter(({ start }) => start >= ourStart)
    .sort((a, b) => a.start - b.start)
    .map(({ pid }) => pid);
}

/** Finds the processes that inherited this `NAME=value`, orphans included. It reads none older than ours. */
export function processesWith(variable: string): number[] {
  return laterProcesses().filter((pid) => readProc(`${pid}/environ`).split('\0').includes(variable));
}

export function commandLineOf(pid: number): string {
  return readProc(`${pid}/cmdline`);
}

/** Finds a server again after a restart has given it a new process id. */
export function successorWith(commandLine: string): number | undefined {
  return laterProcesses().find((pid) => commandLineOf(pid) === commandLine && isAlive(pid));
}

/** What a process and its descendants use together. */
export interface ProcessSample {
  readonly rssBytes: number;
  /** User and system time since they started, in steps of 10 ms. It includes children that have ended. */
  readonly cpuMs: number;
  /** It is undefined for another user's process. */
  readonly descriptors: number | undefined;
}

/** Returns nothing if the process has ended. A sample takes about half a millisecond for a process of ten threads. */
export function sampleProcess(pid: number): ProcessSample | undefined {
  if (!isAlive(pid)) return undefined;
  let [rssBytes, cpuMs] = [0, 0];
  let descriptors: number | undefined;
  for (const member of [pid, ...descendantsOf(pid)]) {
    for (const ticks of statOf(member).slice(Stat.userTime, Stat.childrenSystemTime + 1))
      cpuMs += TICK_MS * Number(ticks);
    rssBytes += 1024 * Number(/^VmRSS:\s*(\d+)/m.exec(readProc(`${member}/status`))?.[1] ?? 0);
    const open = idsIn(`${member}/fd`);
    if (open) descriptors = (descriptors ?? 0) + open.length;
  }
  return { rssBytes, cpuMs, descriptors };
}

/** A sanitizer reserves terabytes of addresses for its shadow memory. */
export function isSanitized(pid: number): boolean {
  const kilobytes = (member: number): number => Number(/^VmSize:\s*(\d+)/m.exec(readProc(`${member}/status`))?.[1]);
  return [pid, ...descendantsOf(pid)].some((member) => kilobytes(member) > 2 ** 33);
}
