import { once } from 'node:events';
import { MessageChannel, type MessagePort } from 'node:worker_threads';
import { Piscina } from 'piscina';
import type { RunCapture } from '../capture/record/run-capture.js';
import type { WorkerCaptureSetUp } from '../capture/record/worker-capture.js';
import type { Plan } from '../profile/plan/plan.js';
import { reasonOf, UsageError } from '../support/usage-error.js';
import { THREAD_OPTIONS } from '../support/v8-flags.js';

export interface WorkerTask<Input = Plan> {
  input: Input;
  index: number;
  port: MessagePort;
  capture?: WorkerCaptureSetUp;
}

/** A worker ends its task when it is told to stop, which may be before it has started. */
export type ToWorker<Order> = Order | { kind: 'stop' };

/** A worker is `open` once it has its sockets, and `ready` once the run can start. With role msc, gateways must register first. */
export type Milestone = 'open' | 'ready';

/** An error loses its class between threads, so a UsageError travels as the message `cannotStart`. */
export type FromWorker<Report> =
  { kind: Milestone } | { kind: 'cannotStart'; reason: string } | { kind: 'report'; report: Report };

interface Worker {
  readonly port: MessagePort;
  readonly milestones: Record<Milestone, Promise<void>>;
  /** Settles after the worker's last message, with what went wrong if anything did. */
  readonly done: Promise<string | undefined>;
}

/** A piscina pool in which each thread has one long task: its share of the run. */
export class WorkerPool<Input, Order, Report> {
  private readonly piscina: Piscina<WorkerTask<Input>, void>;
  private readonly workers: Worker[];

  /** The default export of `file` is the task. Every worker gets `input`. */
  constructor(
    file: URL,
    size: number,
    private readonly input: Input,
    private readonly capture: RunCapture | undefined,
    private readonly onReport: (report: Report, worker: number) => void,
  ) {
    this.piscina = new Piscina({
      filename: file.href,
      ...THREAD_OPTIONS,
      minThreads: size,
      maxThreads: size,
      atomics: 'disabled',
      recordTiming: false,
    });
    // A thread that dies also fails its task, which is where that is reported.
    this.piscina.on('error', () => undefined);
    this.workers = Array.from({ length: size }, (_, index) => this.launch(index));
  }

  async allAre(milestone: Milestone): Promise<void> {
    await Promise.all(this.workers.map(({ milestones }) => milestones[milestone]));
  }

  /** Tells one worker, or else all. */
  tell(message: ToWorker<Order>, index?: number): void {
    for (const { port } of index === undefined ? this.workers : [this.workers[index]!]) port.postMessage(message);
  }

  /** Resolves when all workers have ended. `onLost` is called at once for each that fails. */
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

  private launch(index: number): Worker {
    const { port1: port, port2: theirs } = new MessageChannel();
    const closed = once(port, 'close');
    const capture = this.capture?.addWorker();
    const transferList = capture ? [theirs, capture.port] : [theirs];
    const done = this.piscina.run({ input: this.input, index, port: theirs, capture }, { transferList }).then(
      () => closed.then(() => undefined),
      (error: unknown) => {
        port.close();
        return `worker ${index + 1} was lost (${reasonOf(error)})`;
      },
    );
    port.on(
      'message',
      (message: FromWorker<Report>) => message.kind === 'report' && this.onReport(message.report, index),
    );
    const reached = (milestone: Milestone): Promise<void> =>
      new Promise((resolve, reject) => {
        port.on('message', (message: FromWorker<Report>) => {
          if (message.kind === milestone) resolve();
          else if (message.kind === 'cannotStart') reject(new UsageError(message.reason));
        });
        // A worker that fails to load never says anything.
        void done.then((failure) =>
          reject(new UsageError(failure ?? `worker ${index + 1} ended before it was ${milestone}`)),
        );
      });
    const milestones = { open: reached('open'), ready: reached('ready') };
    // If a worker fails to open, nobody awaits its `ready`.
    milestones.ready.catch(() => undefined);
    return { port, milestones, done };
  }
}
