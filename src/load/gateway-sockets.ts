import type { Driver, UdpSocket } from '../net/driver.js';
import { expandMid } from '../profile/mid-pattern.js';
import type { Plan } from '../profile/plan.js';
import { sameAddress } from '../support/address.js';
import { codeOf, reasonOf, UsageError } from '../support/usage-error.js';
import type { Mid } from '../h248/model/mid.js';
import type { Gateway } from '../mgw/gateway.js';

type Addressing = Pick<Plan, 'sourceIp' | 'target' | 'secondaries' | 'gateways'>;

async function openSocket(driver: Driver, plan: Addressing): Promise<UdpSocket> {
  const socket = await driver.openUdp({ ip: plan.sourceIp, port: 0 }, 'quiet');
  if (![plan.target, ...plan.secondaries].some((address) => sameAddress(socket.local, address))) return socket;
  // Nothing listens on a target's port, and the system gave it to us. That gateway would answer the others.
  const other = await openSocket(driver, plan);
  socket.close();
  return other;
}

/** Gives gateway `number`, counted from 1, a socket and a MID. */
export async function openGateway(
  driver: Driver,
  plan: Addressing,
  number: number,
  create: (mid: Mid, socket: UdpSocket) => Pick<Gateway, 'receive'>,
): Promise<void> {
  try {
    const socket = await openSocket(driver, plan);
    const gateway = create(expandMid(plan.gateways.mid, number, socket.local), socket);
    socket.receiver = (bytes, from, now) => gateway.receive(bytes, from, now);
  } catch (error) {
    const isOutOfPorts = codeOf(error) === 'EADDRINUSE';
    const reason = isOutOfPorts
      ? 'no UDP port is free. Widen net.ipv4.ip_local_port_range, or use fewer --gateways'
      : reasonOf(error);
    throw new UsageError(`cannot set up gateway ${number} on ${plan.sourceIp}: ${reason}`);
  }
}
