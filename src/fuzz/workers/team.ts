import type { Mid } from '../../h248/model/mid.js';
import type { Plan } from '../../profile/plan/plan.js';
import { WorkerPool } from '../../runtime/pool.js';
import { clock } from '../../support/clock.js';
import { UNSPLIT } from '../../support/shard.js';
import { UsageError } from '../../support/usage-error.js';
import { hasTargetForEach, manageTarget, socketsOf, type RealEnvironment } from '../environment.js';
import { STOPPED } from '../fuzz-loop.js';
import type { FuzzRecorder } from '../recorder.js';
import type { SessionRequest, SessionResult, SessionWorker, Unhealthy } from '../session-worker.js';
import {
  STOP_FLAG,
  type CaseInputs,
  type FuzzInput,
  type FuzzOrder,
  type FuzzReport,
  type WorkerSetUp,
} from './messages.js';

const NEWS_EVERY_MS = 5;
const WORKER_FILE = new URL('./worker.js', import.meta.url);
const MAX_PORT = 65_535;

type FuzzPool = WorkerPool<FuzzInput, FuzzOrder, FuzzReport>;
type Reply = SessionResult | Unhealthy;

/** Starts a target and fuzzes it. Returns the reason if that ends early. */
export type RunCampaign = (
  env: RealEnvironment,
  plan: Plan,
  worker: Pick<SessionWorker, 'run'>,
) => Promise<string | undefined>;

/** Joins the results of workers in the order of their arrival. The first failure counts, with the steps of all. */
function joined(results: readonly SessionResult[]): SessionResult {
  const all = results.flatMap(({ evidence }) => evidence ?? []);
  const first = all.find(({ failure }) => failure.description !== STOPPED.description);
  const evidence = first?.failure.resource
    ? first
    : first && {
        ...first,
        steps: all.flatMap(({ steps }) => steps).sort((a, b) => a.at - b.at),
        isCut: all.length < results.length || all.some(({ isCut }) => isCut),
        mids: new Map(all.flatMap(({ mids }) => [...mids])),
        addresses: new Map(all.flatMap(({ addresses }) => [...addresses])),
      };
  return {
    baseline: { ...results[0]!.baseline, hasLoss: results.some(({ baseline }) => baseline.hasLoss) },
    fuzzingMs: Math.max(...results.map(({ fuzzingMs }) => fuzzingMs)),
    recurred: [...new Set(results.flatMap(({ recurred }) => recurred))],
    evidence,
  };
}

/** The workers of one target. All of them run a session of cases, and the first runs a replay. */
class Team {
  readonly shared: Float64Array;
  pool!: FuzzPool;
  private isOver = false;
  private loss: string | undefined = undefined;
  /** The workers that are in a session, each with the function that takes its reply. */
  private readonly running = new Map<number, (reply: Reply | Error) => void>();
  private readonly met = new Map<number, readonly Mid[]>();
  private death: string | undefined = undefined;

  constructor(
    readonly env: RealEnvironment,
    readonly plan: Plan,
    readonly members: readonly number[],
  ) {
    this.shared = new Float64Array(new SharedArrayBuffer(Float64Array.BYTES_PER_ELEMENT * (1 + members.length)));
  }

  async run(request: SessionRequest): Promise<Reply> {
    const { signal } = this.env;
    signal.throwIfAborted();
    if (this.loss) throw new UsageError(this.loss);
    const replies: (Reply | Error)[] = [];
    this.shared[STOP_FLAG] = Number(this.isOver);
    const workers = request.task.kind === 'fuzz' ? this.members : this.members.slice(0, 1);
    const done = workers.map(
      (worker) => new Promise((resolve) => this.running.set(worker, (reply) => resolve(replies.push(reply)))),
    );
    this.sendNews();
    for (const worker of workers) this.pool.tell({ kind: 'session', request }, worker);
    await Promise.all(done);
    signal.throwIfAborted();
    const error = replies.find((reply) => reply instanceof Error);
    if (error) throw error;
    return (replies as Reply[]).find((reply) => 'why' in reply) ?? joined(replies as SessionResult[]);
  }

  /** Ends the session of cases, and any later one at once. */
  stop(): void {
    this.isOver = true;
    this.shared[STOP_FLAG] = 1;
  }

  lose(reason: string): void {
    this.loss = reason;
    for (const worker of this.running.keys()) this.finish(worker, new UsageError(reason));
  }

  poll(): void {
    const { death, alarms } = this.env.target;
    if (this.running.size > 0 && (death !== this.death || alarms.length > 0)) this.sendNews();
  }

  async hear(report: FuzzReport, worker: number): Promise<void> {
    const { target } = this.env;
    if (report.kind === 'result') this.finish(worker, report.result);
    else if (report.kind === 'refusal') this.finish(worker, new UsageError(report.reason));
    else if (report.kind === 'investigate') target.investigate(() => report.probe);
    else if (report.kind === 'watch') {
      target.watch();
      this.pool.tell({ kind: 'watching' }, worker);
      this.sendNews();
    } else if (report.kind === 'meet') {
      this.met.set(worker, report.probers);
      this.introduce();
    } else if (report.kind === 'verify' || report.kind === 'output') {
      const value = await target[report.kind]();
      this.sendNews();
      this.pool.tell({ kind: 'answer', value }, worker);
    }
  }

  private sendNews(): void {
    const { death, pid, alarms } = this.env.target;
    const news = { death: (this.death = death), pid, alarms: alarms.splice(0) };
    for (const worker of this.running.keys()) this.pool.tell({ kind: 'news', news }, worker);
  }

  /** Once all have come, tells each worker the probe gateways of the others. */
  private introduce(): void {
    const { met } = this;
    if (met.size < this.running.size) return;
    for (const worker of met.keys()) {
      const value = [...met].flatMap(([other, mids]) => (other === worker ? [] : mids));
      this.pool.tell({ kind: 'answer', value }, worker);
    }
    met.clear();
  }

  private finish(worker: number, reply: Reply | Error): void {
    if (reply instanceof Error || 'why' in reply || reply.evidence) this.shared[STOP_FLAG] = 1;
    this.running.get(worker)?.(reply);
    this.running.delete(worker);
    this.introduce();
  }
}

/** With a target for each worker, the ports count up from the plan's. */
async function addTeams(teams: Team[], env: RealEnvironment, plan: Plan): Promise<void> {
  const all = Array.from({ length: plan.workers }, (_, index) => index);
  if (!hasTargetForEach(plan.fuzz)) return void teams.push(new Team(env, plan, all));
  if (plan.target.port + plan.workers - 1 > MAX_PORT)
    throw new UsageError(
      `${plan.workers} targets need the ports from ${plan.target.port} up, and the last is ${MAX_PORT}`,
    );
  for (const index of all) {
    const own = { ...plan, target: { ...plan.target, port: plan.target.port + index } };
    const managed = index === 0 ? env : await manageTarget(own, env.signal);
    teams.push(new Team({ ...managed, ...socketsOf(env.driver, own), signal: env.signal }, own, [index]));
  }
}

/** Each worker is a shard of this process's shard, with its own share of the gateways. */
function setUpsOf({ env, plan, members, shared }: Team): WorkerSetUp[] {
  const { workers, gateways, shard = UNSPLIT, fuzz } = plan;
  const count = gateways.count / workers;
  const rate = fuzz.rate === 'max' ? fuzz.rate : fuzz.rate / workers;
  return members.map((index, at) => ({
    plan: {
      ...plan,
      gateways: { ...gateways, count },
      fuzz: { ...fuzz, rate },
      shard: { index: shard.index + shard.count * index, count: shard.count * workers },
    },
    gatewayOffset: index * count,
    shared,
    place: 1 + at,
    canRestart: env.target.canRestart,
    edges: env.edges?.name,
  }));
}

/** Runs a campaign for each target, with the sessions in a pool of workers. If one ends early, all do. */
export async function runOnWorkers(
  env: RealEnvironment,
  plan: Plan,
  inputs: CaseInputs,
  recorder: FuzzRecorder,
  campaign: RunCampaign,
): Promise<string | undefined> {
  const teams: Team[] = [];
  const { tap } = env.driver;
  let failure: unknown;
  const onReport = (report: FuzzReport, worker: number): void => {
    try {
      if (report.kind === 'started') recorder.started(report.fuzz);
      else if (report.kind === 'sample') recorder.sampled(report.sample, report.isProgress);
      else if (report.kind === 'tapped') report.payloads.forEach((payload) => tap!(payload));
      else void teams.find(({ members }) => members.includes(worker))!.hear(report, worker);
    } catch (error) {
      failure ??= error;
      for (const team of teams) team.stop();
    }
  };
  const timer = setInterval(() => teams.forEach((team) => team.poll()), NEWS_EVERY_MS);
  let pool: FuzzPool | undefined;
  const onAbort = (): void => pool?.tell({ kind: 'stop' });
  env.signal.addEventListener('abort', onAbort);
  try {
    await addTeams(teams, env, plan);
    const origin = { hrtime: process.hrtime.bigint(), now: clock() };
    const input = { ...inputs, workers: teams.flatMap(setUpsOf), origin, isTapped: tap !== undefined };
    pool = new WorkerPool(WORKER_FILE, plan.workers, input, undefined, onReport);
    for (const team of teams) team.pool = pool;
    void pool.finished((reason) => teams.forEach((team) => team.lose(reason)));
    await pool.allAre('open');
    env.signal.throwIfAborted();
    const endings = await Promise.all(
      teams.map(async (team) => {
        const ending = await campaign(team.env, team.plan, team).catch((error: unknown) => void (failure ??= error));
        if (ending ?? failure) for (const other of teams) other.stop();
        return ending;
      }),
    );
    if (failure) throw failure as Error;
    return endings.find(Boolean);
  } finally {
    clearInterval(timer);
    env.signal.removeEventListener('abort', onAbort);
    await pool?.close();
    for (const { env: own } of teams.slice(1)) await own.target.stop().finally(() => own.edges?.close());
  }
}
