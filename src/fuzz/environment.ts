import type { Driver } from '../net/drivers/driver.js';
import { openDriver } from '../net/drivers/open-driver.js';
import type { Tap } from '../net/links/link-end.js';
import { TRAITS } from '../net/transport.js';
import { formatUrl } from '../net/url.js';
import type { Plan } from '../profile/plan/plan.js';
import type { FuzzSettings } from '../profile/schema/fuzz.js';
import { openGateway } from '../runtime/gateway-sockets.js';
import { prepare, type RunRequest } from '../runtime/prepare.js';
import { clock, epochOffset } from '../support/clock.js';
import { UsageError } from '../support/usage-error.js';
import { EdgeMap } from '../target/edge-map.js';
import { ManagedTarget } from '../target/managed-target.js';
import type { FuzzEnvironment } from './session.js';
import { SessionWorker } from './session-worker.js';

export interface EnvironmentRequest extends RunRequest {
  tap?: Tap;
}

export interface RealEnvironment extends FuzzEnvironment {
  readonly driver: Driver;
  readonly target: ManagedTarget;
}

/** In the target's commands and the paths of its logs, this stands for its port. */
const PORT = '{port}';

export function hasTargetForEach({ start }: FuzzSettings): boolean {
  return start?.includes(PORT) ?? false;
}

/** Starts nothing yet. The caller must close `edges`. */
export async function manageTarget(
  plan: Plan,
  signal: AbortSignal,
): Promise<Pick<RealEnvironment, 'target' | 'edges'>> {
  const { fuzz, transport, target: address } = plan;
  const filled = (text: string): string => text.replaceAll(PORT, String(address.port));
  const [start, restart, health] = [fuzz.start, fuzz.restart, fuzz.health].map((command) => command && filled(command));
  const udpAddress = TRAITS[transport].hasConnections ? undefined : address;
  const edges = fuzz.coverage ? await EdgeMap.open() : undefined;
  const settings = {
    ...fuzz,
    start,
    restart,
    health,
    logs: fuzz.logs.map(filled),
    udpAddress,
    environment: edges?.environment,
  };
  return { target: new ManagedTarget(settings, signal), edges };
}

/** The parts of an environment that one thread's driver provides. */
export function socketsOf(driver: Driver, plan: Plan): Omit<RealEnvironment, 'target' | 'signal'> {
  return {
    driver,
    epochOffset: epochOffset(),
    now: clock,
    open: (number, create) => openGateway(driver, plan, number, create),
    run: (turn) => driver.run(driver.batching(turn)),
  };
}

function checkCommands({ profile: { role, target, fuzz } }: RunRequest): void {
  if (role === 'msc') throw new UsageError('the fuzzer plays gateways, so it cannot use a profile with role msc');
  if (fuzz.start !== undefined && fuzz.restart !== undefined)
    throw new UsageError('give a start command or a restart command, not both: a process of ours is restarted by us');
  if (fuzz.start !== undefined && fuzz.watchPid !== undefined)
    throw new UsageError('leave out --watch-pid: the process of the start command is watched anyway');
  if (fuzz.coverage && fuzz.start === undefined)
    throw new UsageError('--coverage needs --start, since the target finds the map through its environment');
  if (fuzz.coverage && fuzz.workers > 1 && !hasTargetForEach(fuzz))
    throw new UsageError(`with --coverage each worker needs a target of its own. Put ${PORT} in the start command`);
  if (target === undefined && (fuzz.start ?? fuzz.restart ?? fuzz.health) !== undefined)
    throw new UsageError('a start, restart or health command needs --target, to say where that target listens');
}

/** Refuses to run a start command while another server answers, since ours would then seem to crash. */
export async function startTarget(env: RealEnvironment, plan: Plan): Promise<void> {
  if (plan.fuzz.start !== undefined && (await new SessionWorker(env, plan).isAnswering())) {
    const url = formatUrl(plan.target, plan.transport);
    throw new UsageError(`something already answers at ${url}. Stop it, or leave out the start command`);
  }
  await env.target.start();
}

/** Provides real sockets and a real target while `use` runs, and then stops whatever it started. */
export async function withRealEnvironment<Result>(
  request: EnvironmentRequest,
  signal: AbortSignal,
  use: (env: RealEnvironment, plan: Plan) => Promise<Result>,
): Promise<Result> {
  checkCommands(request);
  // Shards divide the cases, not the gateways.
  const profile = { ...request.profile, workers: 1, secondaries: [], incidents: [] };
  const { plan, embedded } = await prepare({ ...request, profile, shard: undefined });
  let managed: Pick<RealEnvironment, 'target' | 'edges'> | undefined;
  let driver: Driver | undefined;
  try {
    managed = await manageTarget(plan, signal);
    driver = await openDriver(plan.driver);
    driver.tap = request.tap;
    embedded?.start(process.hrtime.bigint(), [0, Infinity]);
    return await use(
      { ...socketsOf(driver, plan), ...managed, signal },
      { ...plan, workers: plan.fuzz.workers, shard: request.shard },
    );
  } finally {
    driver?.close();
    await managed?.target.stop();
    managed?.edges?.close();
    await embedded?.stop().catch(() => undefined);
  }
}
