import { openFileLimit } from '../../support/open-files.js';
import { reasonOf, UsageError } from '../../support/usage-error.js';
import { isOverSctp, type Transport } from '../transport.js';
import { NO_PORTABLE_SCTP } from './connection.js';
import type { Driver, DriverName } from './driver.js';
import { PortableDriver } from './portable-driver.js';

async function openLinuxDriver(): Promise<Driver> {
  if (process.platform !== 'linux' || !['x64', 'arm64'].includes(process.arch)) {
    throw new Error(`it needs Linux on x64 or arm64, and this is ${process.platform} on ${process.arch}`);
  }
  const { LinuxDriver } = await import('./linux/linux-driver.js');
  return new LinuxDriver();
}

export async function openDriver(name: DriverName): Promise<Driver> {
  return name === 'linux' ? openLinuxDriver() : new PortableDriver();
}

async function checkSctp(wanted: DriverName | undefined): Promise<void> {
  if (wanted === 'portable') throw new UsageError(NO_PORTABLE_SCTP);
  const problem = await linuxDriverProblem();
  if (problem) throw new UsageError(`SCTP and M3UA need Linux, and ${problem}. Use tcp:// or udp:// here`);
  (await import('./linux/sctp.js')).checkKernelSctp();
}

async function linuxDriverProblem(): Promise<string | undefined> {
  try {
    (await openLinuxDriver()).close();
    return undefined;
  } catch (error) {
    return `the Linux driver is not available (${reasonOf(error).split('\n')[0]})`;
  }
}

/** Gives a test of a source address that is ten times as fast as Node's sockets, if the Linux driver is available. */
export async function quickBinder(): Promise<((ip: string) => boolean) | undefined> {
  return (await linuxDriverProblem()) ? undefined : (await import('./linux/sockets.js')).canBind;
}

/** Returns the requested driver. By default that is the Linux driver or, with a warning, the portable one. */
export async function chooseDriver(
  wanted: DriverName | undefined,
  warn: (text: string) => void,
  ...transports: (Transport | undefined)[]
): Promise<DriverName> {
  if (transports.some((transport) => transport && isOverSctp(transport))) await checkSctp(wanted);
  if (wanted === 'portable') return wanted;
  const problem = await linuxDriverProblem();
  if (problem === undefined) return 'linux';
  if (wanted) throw new UsageError(`${problem}; use --driver portable`);
  warn(`${problem}; using the slower portable driver`);
  return 'portable';
}

/** Descriptors that Node needs for itself and for each thread. */
const RESERVED = 32;
const RESERVED_PER_THREAD = 12;

/** The number of sockets that the limit on descriptors leaves room for. */
export function roomForSockets(threads: number): number {
  return openFileLimit() - RESERVED - threads * RESERVED_PER_THREAD;
}

/** `remark` is a further sentence for the error. */
export function checkDescriptorLimit(gateways: number, sockets: number, threads: number, remark = ''): void {
  const excess = sockets - roomForSockets(threads);
  if (excess <= 0) return;
  const limit = openFileLimit();
  const needed = limit + excess;
  throw new UsageError(
    `${gateways} gateways need ${needed} file descriptors, and the limit is ${limit}.\n` +
      `Raise it with "ulimit -n ${needed}". If the shell refuses, raise the hard limit: "nofile" in ` +
      `/etc/security/limits.conf, LimitNOFILE= for systemd, or "--ulimit nofile=${needed}" for Docker. Or use fewer --gateways.` +
      (remark && `\n${remark}`),
  );
}
