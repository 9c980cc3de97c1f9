// What the main thread and a worker say to each other.
import type { MessagePort } from 'node:worker_threads';
import type { WorkerCaptureSetUp } from '../capture/record/worker-capture.js';
import type { Plan } from '../profile/plan.js';
import type { Interval } from '../results/records.js';
import type { Steer } from '../results/trial-watch.js';

export interface WorkerTask {
  plan: Plan;
  index: number;
  port: MessagePort;
  capture?: WorkerCaptureSetUp;
}

/** `at` is a `process.hrtime.bigint()`. A stop may also come in place of the start. */
export type ToWorker = { kind: 'start'; at: bigint } | { kind: 'steer'; steer: Steer } | { kind: 'stop' };

/** `open`: it has its sockets. `ready`: the run can start, which with role msc takes gateways that have registered. */
export type Milestone = 'open' | 'ready';

/** An error loses its class between threads, so one that is the user's to mend travels as a message. */
export type FromWorker =
  { kind: Milestone } | { kind: 'cannotStart'; reason: string } | { kind: 'interval'; interval: Interval };
