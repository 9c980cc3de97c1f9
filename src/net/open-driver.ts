import { reasonOf, UsageError } from '../support/usage-error.js';
import type { Driver, DriverName } from './driver.js';
import { PortableDriver } from './portable-driver.js';
import { isOverSctp, type Transport } from './transport.js';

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

/** The driver that was asked for; or else the Linux driver if it loads, and the portable one with a warning if not. */
export async function chooseDriver(
  wanted: DriverName | undefined,
  warn: (text: string) => void,
  transport: Transport = 'udp',
): Promise<DriverName> {
  if (wanted === 'portable' && isOverSctp(transport))
    throw new UsageError(
      `${transport}:// needs the Linux driver, because Node has no SCTP; leave out --driver portable`,
    );
  if (wanted === 'portable') return wanted;
  try {
    (await openLinuxDriver()).close();
    return 'linux';
  } catch (error) {
    const reason = `the Linux driver is not available (${reasonOf(error).split('\n')[0]})`;
    if (wanted) throw new UsageError(`${reason}; use --driver portable`);
    warn(`${reason}; using the slower portable driver`);
    return 'portable';
  }
}
