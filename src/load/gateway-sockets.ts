import type { Driver, UdpSocket } from '../net/driver.js';
import { expandMid } from '../profile/mid-pattern.js';
import type { Plan } from '../profile/plan.js';
import { sameAddress } from '../support/address.js';
import { codeOf, reasonOf, UsageError } from '../support/usage-error.js';
import { receive } from '../transaction/receive.js';
import type { Storm } from './storm.js';
import type { Stripe } from './stripe.js';

async function openSocket(driver: Driver, { sourceIp, target }: Plan): Promise<UdpSocket> {
  const open = (): Promise<UdpSocket> => driver.openUdp({ ip: sourceIp, port: 0 }, 'quiet');
  const socket = await open();
  if (!sameAddress(socket.local, target)) return socket;
  // Nothing listens on the target's port, and the system gave it to us. That gateway would answer the others.
  const other = await open();
  socket.close();
  return other;
}

/** Gives each gateway of the stripe a socket and a MID. */
export async function openGateways(driver: Driver, storm: Storm, plan: Plan, stripe: Stripe): Promise<void> {
  for (let index = 0; index < stripe.size; index++) {
    const number = stripe.gatewayAt(index) + 1;
    try {
      const socket = await openSocket(driver, plan);
      const gateway = storm.addGateway(expandMid(plan.gateways.mid, number, socket.local), socket);
      socket.receiver = (bytes, from, now) => receive(gateway, bytes, from, now);
    } catch (error) {
      const isOutOfPorts = codeOf(error) === 'EADDRINUSE';
      const reason = isOutOfPorts
        ? 'no UDP port is free. Widen net.ipv4.ip_local_port_range, or use fewer --gateways'
        : reasonOf(error);
      throw new UsageError(`cannot set up gateway ${number} on ${plan.sourceIp}: ${reason}`);
    }
  }
}
