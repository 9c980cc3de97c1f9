import type { Mid } from '../h248/model/mid.js';
import type { IsupLink } from '../isup/signalling-point.js';
import { offerCalls, scheduleMscIncident } from '../msc/calls/traffic.js';
import { Transit } from '../msc/calls/transit.js';
import type { MscServer } from '../msc/msc-server.js';
import type { Driver } from '../net/drivers/driver.js';
import { openDriver } from '../net/drivers/open-driver.js';
import type { LinkEnd } from '../net/links/link-end.js';
import { openEnd } from '../net/links/open-end.js';
import { IsupEnd } from '../net/m3ua/isup-end.js';
import { mtpMid } from '../net/m3ua/mtp-address.js';
import { TRAITS } from '../net/transport.js';
import { formatUrl } from '../net/url.js';
import { isMscIncident } from '../profile/plan/incidents.js';
import { isupEndSpec, type IsupPlace } from '../profile/plan/isup-plan.js';
import { endSpecOf } from '../profile/plan/link-plan.js';
import type { Plan } from '../profile/plan/plan.js';
import { CircuitLayout } from '../profile/provision/circuits.js';
import { knownMidKey, type Provisioning } from '../profile/provision/provision.js';
import type { Profile } from '../profile/schema/profile.js';
import { isIp6, type Address } from '../support/address.js';
import { reasonOf, UsageError } from '../support/usage-error.js';
import type { Link } from '../transaction/route.js';
import { PoolMember, type PoolPlace } from './pool-member.js';

type Listening = Pick<Plan, 'transport' | 'link' | 'transactions' | 'via' | 'limits' | 'gateways'>;

function midOf({ ip, port, pointCode }: Address, { link }: Listening): Mid {
  if (pointCode !== undefined) return mtpMid(pointCode, link.m3ua.networkIndicator);
  if (ip === '0.0.0.0' || ip === '::') return { kind: 'device', name: 'mcstorm' };
  return { kind: isIp6(ip) ? 'ip6' : 'ip4', address: ip, port };
}

/** An MSC Server's end, and what the server is made with. */
export interface ServerSide {
  end: LinkEnd;
  mid: Mid;
  link: Link;
  pool: PoolMember | undefined;
}

export async function listen(
  driver: Driver,
  plan: Listening,
  address: Address,
  place?: PoolPlace,
): Promise<ServerSide> {
  const { mscPointCode, mscRoutingContext } = plan.link.m3ua;
  const local = TRAITS[plan.transport].hasPointCodes ? { ...address, pointCode: mscPointCode } : address;
  try {
    const pool = place && (await PoolMember.join(driver, place));
    const own = { local, routingContext: mscRoutingContext, isPooled: pool !== undefined };
    const end = await openEnd(driver, 'server', { ...endSpecOf(plan, own), target: plan.via });
    return { end, mid: midOf(end.local, plan), link: pool?.linkOn(end) ?? end, pool };
  } catch (error) {
    throw new UsageError(`cannot listen on ${formatUrl(address, plan.transport)}: ${reasonOf(error)}`);
  }
}

/**
 * Checks that several workers can listen at the address, and gives it with its port. They share that port, so they
 * would not notice another server on it.
 */
export async function addressForPool(plan: Listening & Pick<Plan, 'driver'>, address: Address): Promise<Address> {
  if (plan.via) throw new UsageError('the MSC Server has one association with link.m3ua.mscVia, and so one worker');
  if (plan.driver !== 'linux') throw new UsageError('the MSC Server needs the Linux driver for more than one worker');
  const driver = await openDriver(plan.driver);
  try {
    return { ...address, port: (await listen(driver, plan, address)).end.local.port };
  } finally {
    driver.close();
  }
}

export function attach(server: MscServer, { end, pool }: ServerSide): void {
  end.receiver = (bytes, from, now) => server.receive(bytes, from, now);
  end.watcher = (event, now) => server.linkChanged(event, now);
  pool?.attach(server, end);
}

/** Schedules the profile's calls and MSC Server incidents between two readings of `clock`. */
export function scheduleMscTraffic(
  server: MscServer,
  { msc, incidents }: Pick<Profile, 'msc' | 'incidents'>,
  span: readonly [number, number],
): void {
  offerCalls(server, msc.callRate, msc.calls, span);
  for (const incident of incidents.filter(isMscIncident)) scheduleMscIncident(server, incident, span);
}

/** Gives the server an ISUP side, provisioned with the circuits of the profile's gateways. */
export function transitFor(server: MscServer, link: IsupLink, profile: Provisioning): Transit {
  const nameOf = (gateway: number): string => {
    const name = knownMidKey(profile, gateway + 1);
    if (name !== undefined) return name;
    throw new UsageError(
      'to route calls it must know each MID, so set gateways.ports or take {port} out of gateways.mid',
    );
  };
  const isup = profile.isup!;
  return new Transit(server, link, isup.mscPointCode, new CircuitLayout(profile, isup).groups(), nameOf);
}

export async function routeCalls(
  driver: Driver,
  server: MscServer,
  profile: Profile & Provisioning,
  place: IsupPlace,
): Promise<IsupEnd> {
  const isup = profile.isup!;
  const spec = { ...isupEndSpec(profile, isup, place, undefined), routingContext: isup.mscRoutingContext };
  const end = await IsupEnd.open(driver, spec, 'msc').catch((error: unknown) => {
    throw new UsageError(`cannot take ISUP on ${formatUrl(place.local, place.transport)}: ${reasonOf(error)}`);
  });
  const { point } = transitFor(server, end, profile);
  end.receiver = (message, pointCode, from, now) => point.receive(message, pointCode, from, now);
  return end;
}
