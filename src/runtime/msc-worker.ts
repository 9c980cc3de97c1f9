// The piscina task: one worker's part in `mcstorm msc --workers N`.
import { WorkerCapture } from '../capture/record/worker-capture.js';
import { MscService } from '../serve/msc-service.js';
import { clockAt } from '../support/clock.js';
import { UsageError } from '../support/usage-error.js';
import { locatorOfServer } from './locator.js';
import type { FromWorker, ToWorker, WorkerTask } from './pool.js';
import type { MscInput, MscOrder, MscReport } from './pooled-msc.js';

/** With this many reports unprinted a worker waits, as a server with one thread would wait for its output. */
const MAX_BACKLOG = 10_000;

export default async function work({ input, index, port, capture }: WorkerTask<MscInput>): Promise<void> {
  const { options, pool, allowRemote, wantsEvents, backlog } = input;
  const post = (message: FromWorker<MscReport>): void => port.postMessage(message);
  const report = (each: MscReport): void => {
    post({ kind: 'report', report: each });
    for (let waiting = Atomics.add(backlog, 0, 1) + 1; waiting > MAX_BACKLOG; waiting = Atomics.load(backlog, 0))
      Atomics.wait(backlog, 0, waiting);
  };
  const feed = capture && new WorkerCapture(capture);
  const stop = new AbortController();
  try {
    const service = await MscService.open({ ...options, tap: feed?.tap }, { memory: pool, index });
    service.server.settings.locate = locatorOfServer({ ...options, listen: service.address }, allowRemote);
    const firstOrder = new Promise<ToWorker<MscOrder>>((resolve) =>
      port.on('message', (message: ToWorker<MscOrder>) => {
        if (message.kind === 'stop') stop.abort();
        resolve(message);
      }),
    );
    post({ kind: 'open' });
    post({ kind: 'ready' });
    const order = await firstOrder;
    if (order.kind === 'start') {
      const start = clockAt(order.at);
      if (wantsEvents) service.server.listener = (event) => report({ event: { ...event, at: event.at - start } });
      service.onLinkNotice = (...notice) => report({ notice });
      service.scheduleTraffic([start, Infinity]);
    }
    report({ totals: await service.serve(stop.signal, order.kind === 'start' ? order.duration : 0) });
  } catch (error) {
    if (!(error instanceof UsageError)) throw error;
    post({ kind: 'cannotStart', reason: error.message });
  } finally {
    feed?.close();
    port.close();
  }
}
