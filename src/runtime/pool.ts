import { once } from 'node:events';
import { MessageChannel, type MessagePort } from 'node:worker_threads';
import { Piscina } from 'piscina';
import type { RunCapture } from '../capture/record/run-capture.js';
import type { WorkerCaptureSetUp } from '../capture/record/worker-capture.js';
import type { Plan } from '../profile/plan/plan.js';
import type { Interval } from '../results/log/records.js';
import type { Steer } from '../results/search/trial-watch.js';
import { reasonOf, UsageError } from '../support/usage-error.js';
import { THREAD_OPTIONS } from '../support/v8-flags.js';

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

interface Worker {
  readonly port: MessagePort;
  readonly milestones: Record<Milestone, Promise<void>>;
  /** Settles after the worker's last message, with what went wrong if anything did. */
  readonly done: Promise<string | undefined>;
}

/** A piscina pool in which each thread has one long task: its stripe of the run. */
export class WorkerPool {
  private readonly piscina: Piscina<WorkerTask, void>;
  private readonly workers: Worker[];

  constructor(
    plan: Plan,
    private readonly capture: RunCapture | undefined,
    onInterval: (interval: Interval) => void,
  ) {
    this.piscina = new Piscina({
      filename: new URL('../load/worker.js', import.meta.url).href,
      ...THREAD_OPTIONS,
      minThreads: plan.workers,
      maxThreads: plan.workers,
      atomics: 'disabled',
      recordTiming: false,
    });
    // A thread that dies also fails its task, which is where that is reported.
    this.piscina.on('error', () => undefined);
    this.workers = Array.from({ length: plan.workers }, (_, index) => this.launch(plan, index, onInterval));
  }

  async allAre(milestone: Milestone): Promise<void> {
    await Promise.all(this.workers.map(({ milestones }) => milestones[milestone]));
  }

  tell(message: ToWorker): void {
    for (const { port } of this.workers) port.postMessage(message);
  }

  /** Resolves when all have ended. `onLost` hears of each that failed, as it happens. */
  async finished(onLost: (reason: string) => void): Promise<void> {
    await Promise.all(
      this.workers.map(async ({ done }) => {
        const failure = await done;
        if (failure) onLost(failure);
      }),
    );
  }

  async close(): Promise<void> {
    // Aborting would kill a thread in the middle of a call into the kernel, with its sockets open.
    this.tell({ kind: 'stop' });
    await Promise.all(this.workers.map(({ done }) => done));
    await this.piscina.destroy();
  }

  private launch(plan: Plan, index: number, onInterval: (interval: Interval) => void): Worker {
    const { port1: port, port2: theirs } = new MessageChannel();
    const closed = once(port, 'close');
    const capture = this.capture?.addWorker();
    const transferList = capture ? [theirs, capture.port] : [theirs];
    const done = this.piscina.run({ plan, index, port: theirs, capture }, { transferList }).then(
      () => closed.then(() => undefined),
      (error: unknown) => {
        port.close();
        return `worker ${index + 1} was lost (${reasonOf(error)})`;
      },
    );
    port.on('message', (message: FromWorker) => message.kind === 'interval' && onInterval(message.interval));
    const reached = (milestone: Milestone): Promise<void> =>
      new Promise((resolve, reject) => {
        port.on('message', (message: FromWorker) => {
          if (message.kind === milestone) resolve();
          else if (message.kind === 'cannotStart') reject(new UsageError(message.reason));
        });
        // A worker that fails to load never says anything.
        void done.then((failure) =>
          reject(new UsageError(failure ?? `worker ${index + 1} ended before it was ${milestone}`)),
        );
      });
    const milestones = { open: reached('open'), ready: reached('ready') };
    // After a failure to open, nobody waits for the other.
    milestones.ready.catch(() => undefined);
    return { port, milestones, done };
  }
}
