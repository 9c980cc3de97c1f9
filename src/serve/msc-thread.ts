// The entry of the embedded MSC Server's thread. It posts its addresses first, and its counts last.
import { parentPort, workerData } from 'node:worker_threads';
import { clockAt } from '../support/clock.js';
import type { ToEmbeddedMsc } from './embedded-msc.js';
import { MscService, type MscOptions } from './msc-service.js';

const service = await MscService.open(workerData as MscOptions);
const stop = new AbortController();
parentPort?.on('message', (message: ToEmbeddedMsc) => {
  if (message.kind === 'stop') return stop.abort();
  const start = clockAt(message.at);
  service.scheduleTraffic([start + message.span[0], start + message.span[1]]);
});
parentPort?.postMessage({ address: service.address, isupAddress: service.isupAddress });
parentPort?.postMessage(await service.serve(stop.signal));
parentPort?.close();
