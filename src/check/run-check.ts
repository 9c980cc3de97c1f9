import { openGateway } from '../runtime/gateway-sockets.js';
import { locatorFor } from '../runtime/locator.js';
import { prepare, type RunRequest } from '../runtime/prepare.js';
import type { Tap } from '../net/links/link-end.js';
import { openDriver } from '../net/drivers/open-driver.js';
import { TRAITS } from '../net/transport.js';
import type { Plan } from '../profile/plan/plan.js';
import type { Profile } from '../profile/schema/profile.js';
import { clock, epochOffset } from '../support/clock.js';
import { reasonOf, UsageError } from '../support/usage-error.js';
import { CheckGateway } from './check-gateway.js';
import type { Row } from '../dialogue/rows.js';

/** Scripts the embedded MSC Server to show each of its procedures while it is observed. */
function showcase(profile: Profile, observeFor: number): Profile {
  const common = { for: 0, share: 1, trunks: 1 };
  return {
    ...profile,
    msc: { ...profile.msc, armEvents: true, callRate: 20, auditEvery: observeFor / 8, tw: observeFor / 20 },
    incidents: [
      { kind: 'ordered-re-register', at: observeFor / 4, ...common },
      { kind: 'msc-restart', at: observeFor / 2, ...common },
    ],
  };
}

export interface CheckResult {
  plan: Plan;
  rows: Row[];
  verdict: 'pass' | 'fail' | 'inconclusive';
}

/** Runs each procedure once against the profile's target, as its first gateway. */
export async function runCheck(
  request: RunRequest & { tap?: Tap },
  observeFor: number,
  signal: AbortSignal,
): Promise<CheckResult> {
  if (request.profile.role === 'msc')
    throw new UsageError('check plays a gateway, so it cannot use a profile with role msc');
  const single = { ...request.profile, gateways: { ...request.profile.gateways, count: 1 }, incidents: [] };
  const { plan, embedded } = await prepare({
    ...request,
    profile: single.target === undefined ? showcase(single, observeFor) : single,
  });
  const driver = await openDriver(plan.driver);
  driver.tap = request.tap;
  try {
    let gateway!: CheckGateway;
    await openGateway(
      driver,
      plan,
      1,
      (mid, socket) =>
        (gateway = new CheckGateway(plan, mid, socket, { epochOffset: epochOffset(), locate: locatorFor(plan) })),
    );
    const start = (): void => embedded?.start(process.hrtime.bigint(), [0, Infinity]);
    gateway.start(observeFor, clock(), embedded && { start, dropsLink: TRAITS[plan.transport].hasConnections });
    await driver.run((now) => (signal.aborted ? undefined : gateway.turn(now)));
    const { rows } = gateway;
    if (signal.aborted) {
      request.warn(`the check is incomplete: ${reasonOf(signal.reason)}`);
      return { plan, rows, verdict: 'inconclusive' };
    }
    const worst = (['fail', 'inconclusive'] as const).find((wanted) => rows.some(({ outcome }) => outcome === wanted));
    return { plan, rows, verdict: worst ?? 'pass' };
  } finally {
    driver.close();
    await embedded?.stop();
  }
}
