import { MessageChannel, receiveMessageOnPort, type MessagePort } from 'node:worker_threads';
import type { WirePayload } from '../payload.js';
import type { CaptureFile, CaptureOutcome } from './capture-file.js';
import { FailureWindow } from './failure-window.js';
import { payloadsIn, Shared, type Batch, type WorkerCaptureSetUp } from './worker-capture.js';

/** One worker's payloads that have arrived and are not yet written. */
class Source {
  until = 0;
  next: WirePayload | undefined = undefined;
  private readonly batches: Batch[] = [];
  private rest: Generator<WirePayload, undefined> | undefined = undefined;

  constructor(
    readonly port: MessagePort,
    private readonly shared: Int32Array,
  ) {}

  add(batch: Batch): void {
    this.until = batch.until;
    this.batches.push(batch);
    if (!this.next) this.advance();
  }

  advance(): void {
    while (this.batches.length > 0) {
      this.next = (this.rest ??= payloadsIn(this.batches[0]!)).next().value;
      if (this.next) return;
      Atomics.sub(this.shared, Shared.backlogBytes, this.batches.shift()!.buffer.byteLength);
      this.rest = undefined;
    }
  }
}

/** Merges the traffic of a run's workers into one file, in time order. */
export class RunCapture {
  private readonly shared = new Int32Array(new SharedArrayBuffer(Shared.slots * Int32Array.BYTES_PER_ELEMENT));
  private readonly origin = { hrtime: process.hrtime.bigint(), epochMs: Date.now() };
  private readonly sources: Source[] = [];

  readonly window: FailureWindow | undefined;

  /** With `holdMs`, only the stretches of time that `window` is told of within that time are written. */
  constructor(
    private readonly file: CaptureFile,
    holdMs?: number,
  ) {
    this.window = holdMs === undefined ? undefined : new FailureWindow(holdMs, (payload) => file.add(payload));
  }

  /** Call this once for each worker, before any of them sends. */
  addWorker(): WorkerCaptureSetUp {
    const { port1: ours, port2: port } = new MessageChannel();
    const source = new Source(ours, this.shared);
    this.sources.push(source);
    ours.on('message', (batch: Batch) => {
      source.add(batch);
      this.writeUntil(Math.min(...this.sources.map(({ until }) => until)));
    });
    return { port, shared: this.shared, origin: this.origin };
  }

  /** Call this after the workers have ended. */
  close(evenIfEmpty: boolean): CaptureOutcome {
    this.drain();
    return this.file.close(evenIfEmpty);
  }

  /** Writes all that the workers have left, and keeps the file open. */
  drain(): void {
    for (const source of this.sources) {
      for (let last; (last = receiveMessageOnPort(source.port));) source.add(last.message as Batch);
      source.port.close();
    }
    this.writeUntil(Infinity);
    this.window?.releaseBefore(Infinity);
  }

  private writeUntil(until: number): void {
    const { file, shared } = this;
    for (;;) {
      let first: Source | undefined;
      for (const source of this.sources)
        if (source.next && !(first && first.next!.time <= source.next.time)) first = source;
      if (!first || first.next!.time > until) break;
      (this.window ?? file).add(first.next!);
      first.advance();
    }
    file.flush();
    if (file.isStopped) Atomics.store(shared, Shared.isStopped, 1);
    else if (Atomics.load(shared, Shared.isStopped) === 1)
      file.stop('the traffic came faster than it could be written');
  }
}
