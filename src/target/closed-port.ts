import { createSocket } from 'node:dgram';
import { isIp6, type Address } from '../support/address.js';
import { codeOf } from '../support/usage-error.js';

const WAIT_MS = 150;

/** Only a connected socket hears of ICMP's "port unreachable", and the gateways' are not connected. */
export function isUdpPortClosed({ ip, port }: Address, probe: Uint8Array): Promise<boolean> {
  return new Promise((resolve) => {
    const socket = createSocket(isIp6(ip) ? 'udp6' : 'udp4');
    const timer = setTimeout(() => socket.close(), WAIT_MS);
    socket.on('close', () => resolve(false));
    socket.once('error', (error) => {
      clearTimeout(timer);
      resolve(codeOf(error) === 'ECONNREFUSED');
      socket.close();
    });
    socket.on('connect', () => socket.send(probe));
    socket.connect(port, ip);
  });
}
