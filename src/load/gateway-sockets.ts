import type { Mid } from '../h248/model/mid.js';
import type { Driver } from '../net/driver.js';
import type { LinkEnd, Place } from '../net/link-end.js';
import { mtpMid } from '../net/m3ua/mtp-address.js';
import { openEnd } from '../net/open-end.js';
import { endSpecOf } from '../profile/link-plan.js';
import { DEFAULT_MID_PATTERN, expandMid } from '../profile/mid-pattern.js';
import type { Plan } from '../profile/plan.js';
import type { Address } from '../support/address.js';
import { codeOf, reasonOf, UsageError } from '../support/usage-error.js';

type Addressing = Pick<
  Plan,
  'sourceIp' | 'target' | 'secondaries' | 'gateways' | 'transport' | 'link' | 'transactions'
>;

/** What an end delivers to. */
export interface Attached {
  receive: LinkEnd['receiver'];
  linkChanged?: LinkEnd['watcher'];
}

function placeOf({ sourceIp, transport, link: { m3ua } }: Addressing, number: number): Place {
  const local = { ip: sourceIp, port: 0 };
  if (transport !== 'm3ua') return { local };
  return {
    local: { ...local, pointCode: m3ua.firstPointCode + number - 1 },
    routingContext: m3ua.routingContext,
    aspId: m3ua.aspId === undefined ? undefined : m3ua.aspId + number - 1,
  };
}

function midOf({ gateways, link }: Addressing, number: number, local: Address): Mid {
  return local.pointCode !== undefined && gateways.mid === DEFAULT_MID_PATTERN
    ? mtpMid(local.pointCode, link.m3ua.networkIndicator)
    : expandMid(gateways.mid, number, local);
}

async function openAt(driver: Driver, plan: Addressing, place: Place): Promise<LinkEnd> {
  const end = await openEnd(driver, 'gateway', { ...endSpecOf(plan, place), target: plan.target });
  const isTarget = ({ ip, port }: Address): boolean => ip === end.local.ip && port === end.local.port;
  if (place.local.port !== 0 || ![plan.target, ...plan.secondaries].some(isTarget)) return end;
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
): Promise<void> {
  try {
    const end = await openAt(driver, plan, placeOf(plan, number));
    const gateway = create(midOf(plan, number, end.local), end);
    end.receiver = (bytes, from, now) => gateway.receive(bytes, from, now);
    end.watcher = (event, now) => gateway.linkChanged?.(event, now);
  } catch (error) {
    const isOutOfPorts = codeOf(error) === 'EADDRINUSE';
    const reason = isOutOfPorts
      ? 'no port is free. Widen net.ipv4.ip_local_port_range, or use fewer --gateways'
      : reasonOf(error);
    throw new UsageError(`cannot set up gateway ${number} on ${plan.sourceIp}: ${reason}`);
  }
}
