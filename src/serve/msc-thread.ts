// The entry of the embedded MSC Server's thread. It posts its address, and serves until it gets any message.
import { parentPort, workerData } from 'node:worker_threads';
import { MscService, type MscOptions } from './msc-service.js';

const service = await MscService.open(workerData as MscOptions);
const stop = new AbortController();
parentPort?.once('message', () => stop.abort());
parentPort?.postMessage(service.address);
await service.serve(stop.signal);
