import type { Mid } from '../h248/model/mid.js';
import type { Driver } from '../net/drivers/driver.js';
import { literalIp, sourceAddressFor } from '../net/guard.js';
import type { LinkEnd, LocalEndpoint } from '../net/links/link-end.js';
import { openEnd } from '../net/links/open-end.js';
import { TRAITS } from '../net/transport.js';
import { parseUrl } from '../net/url.js';
import { endSpecOf } from '../profile/plan/link-plan.js';
import type { Plan } from '../profile/plan/plan.js';
import { midAt, provisionOf, type Provision } from '../profile/provision/provision.js';
import type { Profile } from '../profile/schema/profile.js';
import { formatAddress, type Address } from '../support/address.js';
import { UNSPLIT, type Shard } from '../support/shard.js';
import { codeOf, reasonOf, UsageError } from '../support/usage-error.js';

type Addressing = Pick<
  Plan,
  'sourceIp' | 'target' | 'secondaries' | 'gateways' | 'transport' | 'link' | 'transactions' | 'limits'
>;

/** The receiver of the messages and events of a link end. */
export interface Attached {
  receive: LinkEnd['receiver'];
  linkChanged?: LinkEnd['watcher'];
}

function placeOf({ sourceIp, transport }: Addressing, provision: Provision): LocalEndpoint {
  const { address: ip = sourceIp, port = 0, otherAddresses: otherIps, pointCode, routingContext, aspId } = provision;
  return TRAITS[transport].hasPointCodes
    ? { local: { ip, port, pointCode }, otherIps, routingContext, aspId }
    : { local: { ip, port }, otherIps };
}

/** The numbers, counted from 1, of a shard's gateways. */
export function* gatewayNumbers(
  { gateways }: Pick<Plan, 'gateways'>,
  { index, count }: Shard = UNSPLIT,
): Generator<number> {
  for (let number = index + 1; number <= gateways.count; number += count) yield number;
}

/** The address of gateways that are given none, if that is known without looking up a name. */
export async function knownSourceIp({ target }: Pick<Profile, 'target'>): Promise<string | undefined> {
  const ip = target === undefined ? '127.0.0.1' : literalIp(parseUrl(target).host);
  return ip && sourceAddressFor({ ip, port: 1 }).catch(() => undefined);
}

async function openAt(driver: Driver, plan: Addressing, place: LocalEndpoint): Promise<LinkEnd> {
  const end = await openEnd(driver, 'gateway', { target: plan.target, ...endSpecOf(plan, place) });
  const isTarget = ({ ip, port }: Address): boolean => ip === end.local.ip && port === end.local.port;
  if (![plan.target, ...plan.secondaries].some(isTarget)) return end;
  if (place.local.port !== 0) throw new Error("that is the target's own address");
  // Nothing listens on a target's port, and the system gave it to us. That gateway would answer the others.
  const other = await openAt(driver, plan, place);
  end.close();
  return other;
}

/** Gives gateway `number`, counted from 1, its end of the link and a MID. */
export async function openGateway(
  driver: Driver,
  plan: Addressing,
  number: number,
  create: (mid: Mid, end: LinkEnd) => Attached,
  sharedSocket?: number,
): Promise<void> {
  const provision = provisionOf(plan, number);
  const place = { sharedSocket, ...placeOf(plan, provision) };
  try {
    const end = await openAt(driver, plan, place);
    const gateway = create(midAt(provision, end.local), end);
    end.receiver = (bytes, from, now) => gateway.receive(bytes, from, now);
    end.watcher = (event, now) => gateway.linkChanged?.(event, now);
  } catch (error) {
    const { ip, port } = place.local;
    const isOutOfPorts = port === 0 && codeOf(error) === 'EADDRINUSE';
    const reason = isOutOfPorts
      ? 'no port is free. Widen net.ipv4.ip_local_port_range, or use fewer --gateways'
      : reasonOf(error);
    throw new UsageError(
      `cannot set up gateway ${number} on ${port === 0 ? ip : formatAddress({ ip, port })}: ${reason}`,
    );
  }
}
