// The piscina task: one worker's whole part in a run.
import { WorkerCapture } from '../capture/record/worker-capture.js';
import { MAX_SLEEP_MS, type Driver } from '../net/drivers/driver.js';
import { openDriver } from '../net/drivers/open-driver.js';
import type { Plan } from '../profile/plan/plan.js';
import type { Interval } from '../results/log/records.js';
import type { Steer } from '../results/search/trial-watch.js';
import { openGateway } from '../runtime/gateway-sockets.js';
import { locatorFor } from '../runtime/locator.js';
import type { FromWorker, ToWorker, WorkerTask } from '../runtime/pool.js';
import type { PoolMemory } from '../serve/pool-member.js';
import { attach, listen, type ServerSide } from '../serve/set-up.js';
import { clock, clockAt, epochOffset } from '../support/clock.js';
import { UsageError } from '../support/usage-error.js';
import { LoadLoop } from './load-loop.js';
import { GatewayRole } from './roles/gateway-role.js';
import { MscRole } from './roles/msc-role.js';
import type { Role } from './roles/role.js';
import { workerShareOf, type WorkerShare } from './schedule/worker-share.js';
import { loadProcedures } from './traffic/user-procedure.js';

const INTERVAL_MS = 1000;

/** Runs one worker's loop on its driver from `startAt` to the end, and hands over one interval a second. */
async function runLoad(
  loop: LoadLoop,
  driver: Driver,
  startAt: number,
  report: (interval: Omit<Interval, 'worker'>) => void,
): Promise<void> {
  let last = { at: startAt, idle: driver.idleTime(), sendFailures: 0 };
  const endInterval = (now: number, isLast = false): void => {
    const current = { at: now, idle: driver.idleTime(), sendFailures: driver.sendFailures.count };
    const sendFailures = current.sendFailures - last.sendFailures;
    const busyMs = Math.max(0, now - last.at - (current.idle - last.idle));
    if (sendFailures > 0) loop.role.recorder.note('sendFailure', driver.sendFailures.code, sendFailures);
    last = current;
    report({
      ...loop.takeInterval(isLast),
      endMs: now - startAt,
      busyMs,
      sendFailures,
      receiveDrops: isLast || loop.isBetweenTrials ? driver.receiveDrops() : undefined,
    });
  };
  let intervalEnd = startAt + INTERVAL_MS;
  const turn = driver.batching((now) => loop.turn(now));
  await driver.run((now) => {
    const deadline = turn(now);
    if (deadline === undefined) return undefined;
    if (now >= intervalEnd) endInterval(now);
    while (now >= intervalEnd) intervalEnd += INTERVAL_MS;
    return Math.min(deadline, intervalEnd);
  });
  endInterval(clock(), true);
}

/** `at` is a `process.hrtime.bigint()`. */
export type LoadOrder =
  { kind: 'start'; at: bigint } | { kind: 'steer'; steer: Steer } | { kind: 'commandEnded' } | { kind: 'callsEnded' };

export interface LoadInput {
  plan: Plan;
  /** The descriptor of each gateway's shared socket, by the gateway's number. */
  sharedSockets?: Int32Array;
  /** With role msc, this joins several workers into one server. */
  pool?: PoolMemory;
}

async function openRole(
  driver: Driver,
  { plan, sharedSockets, pool }: LoadInput,
  workerShare: WorkerShare,
): Promise<{ role: Role; side?: ServerSide }> {
  const environment = {
    clock,
    times: driver,
    epochOffset: epochOffset(),
    locate: locatorFor(plan),
    procedures: await loadProcedures(plan),
  };
  if (plan.role === 'msc') {
    const side = await listen(driver, plan, plan.target, pool && { memory: pool, index: workerShare.index });
    const role = new MscRole(plan, side.mid, side.link, environment, side.pool);
    attach(role.server, side);
    return { role, side };
  }
  const role = new GatewayRole(plan, workerShare, environment);
  const open = (number: number, create: Parameters<typeof openGateway>[3]): Promise<void> =>
    openGateway(driver, plan, number, create, sharedSockets?.[number]);
  for (let index = 0; index < workerShare.size; index++)
    await open(workerShare.gatewayAt(index) + 1, (mid, end) => role.addGateway(mid, end));
  if (plan.mutated.share > 0) {
    const { MutatedTraffic } = await import('./traffic/mutated-traffic.js');
    await open(workerShare.mutatingGateway, (mid, end) =>
      role.mixIn(new MutatedTraffic(plan, workerShare, environment, mid, end)),
    );
  }
  await role.trunk?.open(driver);
  return { role };
}

export default async function work({ input, index, port, capture }: WorkerTask<LoadInput>): Promise<void> {
  const { plan } = input;
  const post = (message: FromWorker<Interval>): void => port.postMessage(message);
  const workerShare = workerShareOf(plan, index);
  const driver = await openDriver(plan.driver);
  const feed = capture && new WorkerCapture(capture);
  driver.tap = feed?.tap;
  try {
    const { role, side } = await openRole(driver, input, workerShare);
    driver.meter = role.recorder;
    const loop = new LoadLoop(plan, workerShare, role, MAX_SLEEP_MS);
    let startAt = Infinity;
    let isStopped = false;
    let isReady = false;
    port.on('message', (message: ToWorker<LoadOrder>) => {
      if (message.kind === 'steer') return loop.steer(message.steer);
      if (message.kind === 'commandEnded') return role.recorder.recovery.commandEnded(clock());
      if (message.kind === 'callsEnded') return void (loop.awaitsCommand = false);
      isStopped = message.kind === 'stop';
      if (message.kind === 'start') loop.start((startAt = clockAt(message.at)));
      else loop.stop(clock());
    });
    post({ kind: 'open' });
    await driver.run((now) => {
      if (!isReady && (isReady = isStopped || role.isReady(now))) post({ kind: 'ready' });
      return isStopped || now >= startAt ? undefined : Math.min(role.layer.advance(now), startAt);
    });
    if (startAt < Infinity)
      await runLoad(loop, driver, startAt, (interval) =>
        post({ kind: 'report', report: { ...interval, worker: index } }),
      );
    await side?.pool?.finish(driver, (now) => role.layer.advance(now), startAt < Infinity ? clock() + plan.drain : 0);
    // Closing the end tells a signalling gateway that we are leaving. Closing the driver does not.
    side?.end.close();
    role.close?.();
  } catch (error) {
    if (!(error instanceof UsageError)) throw error;
    post({ kind: 'cannotStart', reason: error.message });
  } finally {
    driver.close();
    feed?.close();
    port.close();
  }
}
