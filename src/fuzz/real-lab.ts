import { openGateway } from '../load/gateway-sockets.js';
import { prepare, type RunRequest } from '../load/prepare.js';
import type { Driver } from '../net/drivers/driver.js';
import type { Tap } from '../net/links/link-end.js';
import { openDriver } from '../net/drivers/open-driver.js';
import { formatUrl } from '../net/url.js';
import type { Plan } from '../profile/plan.js';
import { clock, epochOffset } from '../support/clock.js';
import { UsageError } from '../support/usage-error.js';
import type { Lab } from './lab.js';
import { RealTarget } from './target/real-target.js';
import { Trials } from './trials.js';

export interface LabRequest extends RunRequest {
  /** Gets all that is sent and received. */
  tap?: Tap;
}

export interface RealLab extends Lab {
  readonly driver: Driver;
  readonly target: RealTarget;
}

function checkCommands({ profile: { role, target, fuzz } }: RunRequest): void {
  if (role === 'msc') throw new UsageError('the fuzzer plays gateways, so it cannot use a profile with role msc');
  if (fuzz.start !== undefined && fuzz.restart !== undefined)
    throw new UsageError('give a start command or a restart command, not both: a process of ours is restarted by us');
  if (target === undefined && (fuzz.start ?? fuzz.restart ?? fuzz.health) !== undefined)
    throw new UsageError('a start, restart or health command needs --target, to say where that target listens');
}

/** Starts the target if that is ours to do. If another were answering in its place, ours would seem to crash. */
export async function startTarget(lab: RealLab, plan: Plan): Promise<void> {
  if (plan.fuzz.start !== undefined && (await new Trials(lab, plan, Math.random).isAnswering())) {
    const url = formatUrl(plan.target, plan.transport);
    throw new UsageError(`something already answers at ${url}. Stop it, or leave out the start command`);
  }
  await lab.target.start();
}

/** Real sockets and a real target, for as long as `use` runs. Whatever was started is ended after it. */
export async function withRealLab<Result>(
  request: LabRequest,
  signal: AbortSignal,
  use: (lab: RealLab, plan: Plan) => Promise<Result>,
): Promise<Result> {
  checkCommands(request);
  // Shards of a fuzz run share out its cases, and each has all the gateways.
  const profile = { ...request.profile, workers: 1, secondaries: [], incidents: [] };
  const { plan, embedded } = await prepare({ ...request, profile, shard: undefined });
  const target = new RealTarget(plan, signal);
  let driver: Driver | undefined;
  try {
    const opened = (driver = await openDriver(plan.driver));
    opened.tap = request.tap;
    embedded?.start(process.hrtime.bigint(), [0, Infinity]);
    const lab: RealLab = {
      driver,
      target,
      signal,
      epochOffset: epochOffset(),
      now: clock,
      open: (number, create) => openGateway(opened, plan, number, create),
      run: (turn) => opened.run(opened.batching(turn)),
    };
    return await use(lab, { ...plan, shard: request.shard });
  } finally {
    driver?.close();
    await target.stop();
    await embedded?.stop().catch(() => undefined);
  }
}
