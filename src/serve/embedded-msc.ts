import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import type { DriverName } from '../net/drivers/driver.js';
import type { IsupPlace } from '../profile/plan/isup-plan.js';
import { transportIn } from '../profile/plan/link-plan.js';
import type { Profile } from '../profile/schema/profile.js';
import type { Address } from '../support/address.js';
import { ignore } from '../support/ignore.js';
import { reasonOf, UsageError } from '../support/usage-error.js';
import { THREAD_OPTIONS } from '../support/v8-flags.js';
import type { MscOptions, MscTotals } from './msc-service.js';

/** `at` is a `process.hrtime.bigint()`, and `span` is in milliseconds from then. */
export type ToEmbeddedMsc = { kind: 'start'; at: bigint; span: readonly [number, number] } | { kind: 'stop' };

export interface EmbeddedMsc {
  readonly address: Address;
  readonly isupAddress: Address | undefined;
  /** Starts its calls and incidents. */
  start(at: bigint, span: readonly [number, number]): void;
  /** Rejects if the thread failed at any time. */
  stop(): Promise<MscTotals>;
}

async function nextMessage<Message>(thread: Worker): Promise<Message> {
  try {
    return ((await once(thread, 'message')) as [Message])[0];
  } catch (error) {
    throw new UsageError(`the embedded MSC Server failed: ${reasonOf(error)}`);
  }
}

/** Starts the reference MSC Server on a free loopback port, in a thread of its own. */
export async function startEmbeddedMsc(profile: Profile, driver: DriverName, isup?: IsupPlace): Promise<EmbeddedMsc> {
  const workerData: MscOptions = {
    profile,
    transport: transportIn(profile),
    listen: { ip: '127.0.0.1', port: 0 },
    isup,
    driver,
    isEmbedded: true,
  };
  const thread = new Worker(new URL('./msc-thread.js', import.meta.url), { ...THREAD_OPTIONS, workerData });
  const tell = (message: ToEmbeddedMsc): void => thread.postMessage(message);
  const addresses = await nextMessage<Pick<EmbeddedMsc, 'address' | 'isupAddress'>>(thread);
  const totals = nextMessage<MscTotals>(thread);
  // A failure is reported by `stop`.
  totals.catch(ignore);
  const stop = (): Promise<MscTotals> => {
    tell({ kind: 'stop' });
    return totals;
  };
  return { ...addresses, start: (at, span) => tell({ kind: 'start', at, span }), stop };
}
