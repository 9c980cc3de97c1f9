import { conclude, emptyRows, TRUNK_ROWS, type Row } from '../dialogue/rows.js';
import { openDriver } from '../net/drivers/open-driver.js';
import type { Tap } from '../net/links/link-end.js';
import { TRAITS } from '../net/transport.js';
import type { Plan } from '../profile/plan/plan.js';
import type { Profile } from '../profile/schema/profile.js';
import { openGateway } from '../runtime/gateway-sockets.js';
import { locatorFor } from '../runtime/locator.js';
import { prepare, type RunRequest } from '../runtime/prepare.js';
import { clock, epochOffset } from '../support/clock.js';
import { didYouMean } from '../support/suggest.js';
import { reasonOf, UsageError } from '../support/usage-error.js';
import { CheckGateway } from './check-gateway.js';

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

/** These are names of rows. `all` stands for every row that the other list does not name. */
export interface RowChoice {
  /** A required row fails if it is not observed. */
  require?: string[];
  optional?: string[];
}

function checkChoice({ require = [], optional = [], profile }: RowChoice & RunRequest): void {
  const names = [
    'all',
    ...Object.values(emptyRows()).map(({ name }) => name),
    ...Object.keys(profile.isup ? TRUNK_ROWS : {}),
  ];
  const unknown = [...require, ...optional].find((name) => !names.includes(name));
  if (unknown !== undefined)
    throw new UsageError(
      `there is no row '${unknown}'${didYouMean(unknown, names) || '.'} There are: ${names.join(', ')}`,
    );
  const both = require.find((name) => optional.includes(name));
  if (both) throw new UsageError(`${both} cannot be both required and optional`);
  if (optional.includes('all') && require.length === 0) throw new UsageError('--optional all needs a row to --require');
}

function applyChoice(rows: Row[], { require = [], optional = [] }: RowChoice): void {
  for (const row of rows) {
    const isIn = (list: string[], other: string[]): boolean =>
      list.includes(row.name) || (list.includes('all') && !other.includes(row.name));
    row.isOptional = isIn(optional, require);
    if (isIn(require, optional) && row.outcome === 'not observed')
      conclude(row, `it is required, and was not observed${row.detail && `: ${row.detail}`}`, []);
  }
}

/** Runs each procedure once against the profile's target, as its first gateway. */
export async function runCheck(
  request: RunRequest & RowChoice & { tap?: Tap },
  observeFor: number,
  signal: AbortSignal,
): Promise<CheckResult> {
  if (request.profile.role === 'msc')
    throw new UsageError('check plays a gateway, so it cannot use a profile with role msc');
  checkChoice(request);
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
    await gateway.trunk?.side.open(driver);
    const start = (): void => embedded?.start(process.hrtime.bigint(), [0, Infinity]);
    gateway.start(observeFor, clock(), embedded && { start, dropsLink: TRAITS[plan.transport].hasConnections });
    await driver.run((now) => (signal.aborted ? undefined : gateway.turn(now)));
    gateway.trunk?.side.close();
    const { rows } = gateway;
    if (signal.aborted) {
      request.warn(`the check is incomplete: ${reasonOf(signal.reason)}`);
      return { plan, rows, verdict: 'inconclusive' };
    }
    applyChoice(rows, request);
    const worst = (['fail', 'inconclusive'] as const).find((wanted) =>
      rows.some((row) => row.outcome === wanted && !row.isOptional),
    );
    return { plan, rows, verdict: worst ?? 'pass' };
  } finally {
    driver.close();
    await embedded?.stop();
  }
}
