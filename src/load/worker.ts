// The piscina task: one worker's whole part in a run.
import { openDriver } from '../net/open-driver.js';
import { clock, clockAt, epochOffset } from '../support/clock.js';
import { UsageError } from '../support/usage-error.js';
import { openGateways } from './gateway-sockets.js';
import { locatorFor } from './locator.js';
import { runStorm } from './run-storm.js';
import { Storm } from './storm.js';
import { Stripe } from './stripe.js';
import type { FromWorker, ToWorker, WorkerTask } from './worker-protocol.js';

export default async function work({ plan, index, port }: WorkerTask): Promise<void> {
  const post = (message: FromWorker): void => port.postMessage(message);
  const stripe = new Stripe(index, plan.workers, plan.gateways.count);
  const storm = new Storm(plan, stripe, { clock, epochOffset: epochOffset(), locate: locatorFor(plan) });
  const started = new Promise<number | undefined>((resolve) => {
    port.on('message', (message: ToWorker) => {
      const startAt = message.kind === 'start' ? clockAt(message.at) : undefined;
      if (startAt === undefined) storm.stop(clock());
      else storm.start(startAt);
      resolve(startAt);
    });
  });
  const driver = await openDriver(plan.driver);
  try {
    await openGateways(driver, storm, plan, stripe);
    post({ kind: 'ready' });
    const startAt = await started;
    if (startAt === undefined) return;
    await runStorm(storm, driver, startAt, (interval) =>
      post({ kind: 'interval', interval: { ...interval, worker: index } }),
    );
  } catch (error) {
    if (!(error instanceof UsageError)) throw error;
    post({ kind: 'cannotStart', reason: error.message });
  } finally {
    driver.close();
    port.close();
  }
}
