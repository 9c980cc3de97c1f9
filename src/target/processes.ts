// Finding the processes that a command has started. Where there is no /proc, none are found.
import { readdirSync, readFileSync } from 'node:fs';

/** Fields of /proc/PID/stat, counted from the one after the name. */
const enum Stat {
  state = 0,
  startTime = 19,
}

/** Empty if the process or thread has ended, which it may do at any moment, or is another user's. */
function readProc(path: string): string {
  try {
    return readFileSync(`/proc/${path}`, 'latin1');
  } catch {
    return '';
  }
}

function idsIn(path: string): number[] {
  try {
    return readdirSync(`/proc/${path}`).map(Number).filter(Number.isInteger);
  } catch {
    return [];
  }
}

function statOf(pid: number, field: Stat): string | undefined {
  const stat = readProc(`${pid}/stat`);
  return stat === '' ? undefined : stat.slice(stat.lastIndexOf(') ') + 2).split(' ')[field];
}

/** A dead process that nobody has waited for still takes signals, but holds no port. */
export function isAlive(pid: number): boolean {
  return (statOf(pid, Stat.state) ?? 'Z') !== 'Z';
}

/** Also those that have left the group, for as long as their parents live. */
export function descendantsOf(pid: number): number[] {
  return idsIn(`${pid}/task`)
    .flatMap((task) => readProc(`${pid}/task/${task}/children`).match(/\d+/g) ?? [])
    .flatMap((child) => [Number(child), ...descendantsOf(Number(child))]);
}

/** Those that have inherited this `NAME=value`, orphans too. The environment of a process older than ours is not read. */
export function processesWith(variable: string): number[] {
  const ourStart = Number(statOf(process.pid, Stat.startTime));
  return idsIn('')
    .filter((pid) => Number(statOf(pid, Stat.startTime)) >= ourStart)
    .filter((pid) => readProc(`${pid}/environ`).split('\0').includes(variable));
}
