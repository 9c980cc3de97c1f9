import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { MAX_VERSION } from '../h248/limits.js';
import type { DriverName } from '../net/driver.js';
import type { Address } from '../support/address.js';
import { reasonOf, UsageError } from '../support/usage-error.js';
import type { MscOptions } from './msc-service.js';

export interface EmbeddedMsc {
  readonly address: Address;
  /** Rejects if the thread failed at any time. */
  stop(): Promise<void>;
}

/** Starts the reference MSC Server on a free loopback port, in a thread of its own. */
export async function startEmbeddedMsc(driver: DriverName): Promise<EmbeddedMsc> {
  const workerData: MscOptions = { listen: { ip: '127.0.0.1', port: 0 }, driver, version: MAX_VERSION };
  const thread = new Worker(new URL('./msc-thread.js', import.meta.url), { workerData });
  const exited = once(thread, 'exit').then(
    () => undefined,
    (error: unknown) => new UsageError(`the embedded MSC Server failed: ${reasonOf(error)}`),
  );
  const stop = async (): Promise<void> => {
    thread.postMessage('stop');
    const failure = await exited;
    if (failure) throw failure;
  };
  try {
    const [address] = (await once(thread, 'message')) as [Address];
    return { address, stop };
  } catch (error) {
    throw (await exited) ?? error;
  }
}
