import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { formatAddress, isIp6, type Address } from '../support/address.js';
import { reasonOf, UsageError } from '../support/usage-error.js';

/** This host's own address on its route to the target. Connecting a UDP socket sends nothing. */
export async function sourceAddressFor(target: Address): Promise<string> {
  const socket = createSocket(isIp6(target.ip) ? 'udp6' : 'udp4');
  try {
    socket.connect(target.port, target.ip);
    await once(socket, 'connect');
    return socket.address().address;
  } catch (error) {
    throw new UsageError(`cannot reach ${formatAddress(target)}: ${reasonOf(error)}`);
  } finally {
    socket.close();
  }
}
