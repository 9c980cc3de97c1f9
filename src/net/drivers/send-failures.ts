// Counts the datagrams that never left this host. When a queueing discipline drops one, Linux reports success to the
// sender, and only adds to the SndbufErrors counter of the network namespace. That counter is read here.
import { readFileSync } from 'node:fs';
import { getEnvironmentData, setEnvironmentData } from 'node:worker_threads';
import { isIp6 } from '../../support/address.js';

type Family = 0 | 1;

/** The send errors that SndbufErrors includes. */
const QUEUE_FULL = ['EAGAIN', 'ENOBUFS'];
const SHARED_KEY = 'mcstorm.sndbufErrors';

/** SndbufErrors for IPv4 and IPv6, as far as some thread has counted it. Threads started later inherit this memory. */
const counted = (getEnvironmentData(SHARED_KEY) as Int32Array | undefined) ?? new Int32Array(new SharedArrayBuffer(8));
setEnvironmentData(SHARED_KEY, counted);

/** Returns NaN on a system that has no such counter. */
function readSndbufErrors(family: Family): number {
  try {
    if (family === 1) return Number(/^Udp6SndbufErrors\s+(\d+)/m.exec(readFileSync('/proc/net/snmp6', 'latin1'))?.[1]);
    const [names = '', values = ''] = readFileSync('/proc/net/snmp', 'latin1').match(/^Udp:.*/gm) ?? [];
    return Number(values.split(' ')[names.split(' ').indexOf('SndbufErrors')]);
  } catch {
    return NaN;
  }
}

/** Returns the drops that no thread has counted yet, and marks them as counted. NaN if there is no counter. */
function takeNewDrops(family: Family): number {
  const before = Atomics.load(counted, family);
  const total = readSndbufErrors(family);
  if (Number.isNaN(total)) return NaN;
  return Atomics.compareExchange(counted, family, before, total) === before ? (total - before) >>> 0 : 0;
}

/** One driver's send failures. Summed over the threads of a process, each drop is counted once. */
export class SendFailures {
  /** The system's code for the last failure, such as ENOBUFS. */
  code = '';
  private total = 0;
  /** The address families that the driver has UDP sockets of. */
  private readonly families = new Set<Family>();
  private hasKernelCounter = false;

  /** Reads a file in /proc, so ask about once a second. The drops of threads that never ask go to those that do. */
  get count(): number {
    for (const family of this.families) {
      const drops = takeNewDrops(family);
      if (drops > 0) this.record('ENOBUFS', drops);
    }
    return this.total;
  }

  /** Call this for each UDP socket. Drops from before the first one are not counted. */
  socketOpened(ip: string): void {
    const family = isIp6(ip) ? 1 : 0;
    if (this.families.has(family)) return;
    this.hasKernelCounter = !Number.isNaN(takeNewDrops(family));
    this.families.add(family);
  }

  /** Counts a send that failed with `code`, unless the kernel's counter includes it. */
  add(code: string): void {
    if (!this.hasKernelCounter || !QUEUE_FULL.includes(code)) this.record(code, 1);
  }

  private record(code: string, count: number): void {
    this.code = code;
    this.total += count;
  }
}
