// The thread of one worker. It runs the sessions that the main thread asks for.
import type { MessagePort } from 'node:worker_threads';
import type { Mid } from '../../h248/model/mid.js';
import { openDriver } from '../../net/drivers/open-driver.js';
import type { Tapped } from '../../net/links/link-end.js';
import type { FromWorker, ToWorker, WorkerTask } from '../../runtime/pool.js';
import { clockAt } from '../../support/clock.js';
import { ignore } from '../../support/ignore.js';
import { reasonOf, UsageError } from '../../support/usage-error.js';
import type { Alarm } from '../../target/crash-reports.js';
import { EdgeMap } from '../../target/edge-map.js';
import { isSanitized, sampleProcess, type ProcessSample } from '../../target/processes.js';
import { CaseSource } from '../cases/case-source.js';
import { Coverage } from '../coverage.js';
import { socketsOf } from '../environment.js';
import { FuzzSampler, type FuzzRecorder } from '../recorder.js';
import type { OtherWorkers } from '../session.js';
import { SessionWorker, type Evidence, type SessionRequest } from '../session-worker.js';
import type { Answered } from '../step.js';
import {
  STOP_FLAG,
  type FuzzInput,
  type FuzzOrder,
  type FuzzReport,
  type Question,
  type WorkerSetUp,
} from './messages.js';

/** A round that has lasted this long is an examination of the target. */
const LONG_ROUND_MS = 500;
const TAP_EVERY_MS = 10;

/** Stands for the target, which the main thread watches, and for the other workers. */
class MainThread implements OtherWorkers {
  death: string | undefined = undefined;
  readonly alarms: Alarm[] = [];
  readonly canRestart: boolean;
  readonly gatewayOffset: number;
  private pid: number | undefined = undefined;
  private onAnswer: (value: unknown) => void = ignore;

  constructor(
    private readonly port: MessagePort,
    private readonly setUp: WorkerSetUp,
  ) {
    this.canRestart = setUp.canRestart;
    this.gatewayOffset = setUp.gatewayOffset;
  }

  get isSanitized(): boolean {
    return this.pid !== undefined && isSanitized(this.pid);
  }

  get isStopped(): boolean {
    return this.setUp.shared[STOP_FLAG] === 1;
  }

  get isExamining(): boolean {
    const { shared, place } = this.setUp;
    const before = Date.now() - LONG_ROUND_MS;
    return shared.some((since, at) => at !== STOP_FLAG && at !== place && since > 0 && since < before);
  }

  begin(activity: 'round' | 'examination' | 'waiting'): void {
    this.setUp.shared[this.setUp.place] = activity === 'round' ? Date.now() : Number(activity === 'examination');
  }

  report(report: FuzzReport): void {
    this.port.postMessage({ kind: 'report', report } satisfies FromWorker<FuzzReport>);
  }

  hear(order: FuzzOrder): void {
    if (order.kind === 'answer') this.onAnswer(order.value);
    if (order.kind === 'watching') this.alarms.length = 0;
    if (order.kind !== 'news') return;
    ({ death: this.death, pid: this.pid } = order.news);
    this.alarms.push(...order.news.alarms);
  }

  meet(probers: readonly Mid[]): Promise<Mid[]> {
    return this.ask({ kind: 'meet', probers });
  }

  watch(): void {
    this.alarms.length = 0;
    this.report({ kind: 'watch' });
  }

  investigate(probe: () => Uint8Array): void {
    this.report({ kind: 'investigate', probe: Uint8Array.from(probe()) });
  }

  verify(): Promise<void> {
    return this.ask({ kind: 'verify' });
  }

  output(): Promise<string> {
    return this.ask({ kind: 'output' });
  }

  sample(): ProcessSample | undefined {
    return this.pid === undefined ? undefined : sampleProcess(this.pid);
  }

  restart(): Promise<void> {
    return Promise.reject(new Error('only the main thread restarts a target'));
  }

  private ask<Value>(question: Question): Promise<Value> {
    this.report(question);
    return new Promise((resolve) => (this.onAnswer = resolve as (value: unknown) => void));
  }
}

/** Moves the steps to the main thread's clock. */
function forMain(evidence: Evidence, shift: number): Evidence {
  const moved = (request: Answered): Answered => ({ ...request, at: request.at + shift });
  const steps = evidence.steps.map(({ at, answers, borrowed, ...step }) => ({
    ...step,
    at: at + shift,
    answers: answers && moved(answers),
    borrowed: borrowed && {
      ...borrowed,
      sources: borrowed.sources?.map((each) => ({ ...each, request: moved(each.request) })),
    },
  }));
  return { ...evidence, steps };
}

export default async function work({ input, index, port }: WorkerTask<FuzzInput>): Promise<void> {
  const setUp = input.workers[index]!;
  const { plan } = setUp;
  const shift = input.origin.now - clockAt(input.origin.hrtime);
  const main = new MainThread(port, setUp);
  const stop = new AbortController();
  const driver = await openDriver(plan.driver);
  const edges = setUp.edges && (await EdgeMap.open(setUp.edges));
  const tapped: Tapped[] = [];
  const sendTapped = (): unknown => tapped.length > 0 && main.report({ kind: 'tapped', payloads: tapped.splice(0) });
  if (input.isTapped)
    driver.tap = (payload) => tapped.push({ ...payload, at: payload.at + shift, bytes: new Uint8Array(payload.bytes) });
  const timer = setInterval(sendTapped, TAP_EVERY_MS);
  try {
    const env = { ...socketsOf(driver, plan), target: main, others: main, edges, signal: stop.signal };
    const source = new CaseSource(plan, input.seeds, plan.shard, input.dictionary);
    const coverage = new Coverage(source.mutator.systematicCount);
    const recorder: Pick<FuzzRecorder, 'started' | 'sampled'> = {
      started: (fuzz) => main.report({ kind: 'started', fuzz }),
      sampled: (sample, isProgress) => main.report({ kind: 'sample', sample, isProgress }),
    };
    const observer = new FuzzSampler(env, plan.gateways.count, coverage, recorder, index);
    const worker = new SessionWorker(env, plan, Math.random, { source, coverage, observer });
    const run = async (request: SessionRequest): Promise<FuzzReport> => {
      try {
        const result = await worker.run(request);
        return {
          kind: 'result',
          result:
            'why' in result ? result : { ...result, evidence: result.evidence && forMain(result.evidence, shift) },
        };
      } catch (error) {
        if (!(error instanceof UsageError) && error !== stop.signal.reason) throw error;
        return { kind: 'refusal', reason: reasonOf(error) };
      } finally {
        main.begin('waiting');
        sendTapped();
      }
    };
    await new Promise<void>((resolve, reject) => {
      let running = Promise.resolve();
      port.on('message', (order: ToWorker<FuzzOrder>) => {
        if (order.kind === 'session') running = run(order.request).then((report) => main.report(report), reject);
        else if (order.kind !== 'stop') main.hear(order);
        else {
          stop.abort();
          void running.then(resolve);
        }
      });
      port.postMessage({ kind: 'ready' } satisfies FromWorker<FuzzReport>);
      port.postMessage({ kind: 'open' } satisfies FromWorker<FuzzReport>);
    });
  } finally {
    clearInterval(timer);
    driver.close();
    edges?.close();
    port.close();
  }
}
