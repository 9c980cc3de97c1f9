import type { Mid } from '../h248/model/mid.js';
import type { IsupLink } from '../isup/signalling-point.js';
import { offerCalls, scheduleMscIncident } from '../msc/calls/traffic.js';
import { Transit } from '../msc/calls/transit.js';
import type { MscServer } from '../msc/msc-server.js';
import type { Driver } from '../net/drivers/driver.js';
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

type Listening = Pick<Plan, 'transport' | 'link' | 'transactions' | 'via' | 'limits' | 'gateways'>;

function midOf({ ip, port, pointCode }: Address, { link }: Listening): Mid {
  if (pointCode !== undefined) return mtpMid(pointCode, link.m3ua.networkIndicator);
  if (ip === '0.0.0.0' || ip === '::') return { kind: 'device', name: 'mcstorm' };
  return { kind: isIp6(ip) ? 'ip6' : 'ip4', address: ip, port };
}

/** Opens an MSC Server's end, and returns the MID that goes with it. */
export async function listen(driver: Driver, plan: Listening, address: Address): Promise<{ end: LinkEnd; mid: Mid }> {
  const { mscPointCode, mscRoutingContext } = plan.link.m3ua;
  const local = TRAITS[plan.transport].hasPointCodes ? { ...address, pointCode: mscPointCode } : address;
  try {
    const spec = { ...endSpecOf(plan, { local, routingContext: mscRoutingContext }), target: plan.via };
    const end = await openEnd(driver, 'server', spec);
    return { end, mid: midOf(end.local, plan) };
  } catch (error) {
    throw new UsageError(`cannot listen on ${formatUrl(address, plan.transport)}: ${reasonOf(error)}`);
  }
}

export function attach(server: MscServer, end: LinkEnd): void {
  end.receiver = (bytes, from, now) => server.receive(bytes, from, now);
  end.watcher = (event, now) => server.linkChanged(event, now);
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
