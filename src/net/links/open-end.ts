import type { Address } from '../../support/address.js';
import { ignore } from '../../support/ignore.js';
import type { SocketTimes } from '../../transaction/route.js';
import type { Driver, Receiver, UdpSocket } from '../drivers/driver.js';
import { TRAITS } from '../transport.js';
import { ClientEnd } from './client-end.js';
import type { EndSpec, LinkEnd, Tap, Tapped } from './link-end.js';
import { ServerEnd } from './server-end.js';

/** UDP has no connection, so it is always up and there is nothing to drop. */
class UdpEnd implements LinkEnd {
  readonly transport = 'udp';
  readonly local: Address;
  watcher: LinkEnd['watcher'] = ignore;

  constructor(
    private readonly socket: UdpSocket,
    private readonly times: SocketTimes,
    private readonly tap: Tap | undefined,
  ) {
    this.local = socket.local;
  }

  get receiver(): Receiver {
    return this.socket.receiver;
  }

  set receiver(receiver: Receiver) {
    this.socket.receiver = !this.tap
      ? receiver
      : (bytes, from, now) => {
          this.show('received', bytes, from, now);
          receiver(bytes, from, now);
        };
  }

  send(bytes: Uint8Array, to: Address): void {
    if (this.tap) this.showWhenSent(new Uint8Array(bytes), to);
    this.socket.send(bytes, to);
  }

  frame(message: Uint8Array): Uint8Array {
    return new Uint8Array(message);
  }

  sendRaw(bytes: Uint8Array, to: Address): void {
    this.send(bytes, to);
  }

  connect(): void {}

  isUp(): boolean {
    return true;
  }

  drop(): void {}

  close(): void {
    this.socket.close();
  }

  private showWhenSent(bytes: Uint8Array, to: Address): void {
    this.times.whenSent({ sent: (at) => this.show('sent', bytes, to, at) });
  }

  private show(direction: Tapped['direction'], bytes: Uint8Array, peer: Address, at: number): void {
    this.tap!({ transport: 'udp', direction, local: this.local, peer, bytes, stream: 0, ppid: 0, connection: 0, at });
  }
}

function udpSocketFor(driver: Driver, side: 'gateway' | 'server', spec: EndSpec): UdpSocket | Promise<UdpSocket> {
  if (spec.sharedSocket) return driver.joinUdp!(spec.sharedSocket, spec.local.ip);
  return driver.openUdp(spec.local, side === 'gateway' ? 'quiet' : spec.isPooled ? 'pooled' : 'busy');
}

/**
 * Opens an end, or rejects with the system's error. A server with a `target` connects to that signalling gateway at
 * once. Other ends send nothing yet.
 */
export async function openEnd(driver: Driver, side: 'gateway' | 'server', spec: EndSpec): Promise<LinkEnd> {
  if (!TRAITS[spec.transport].hasConnections)
    return new UdpEnd(await udpSocketFor(driver, side, spec), driver, driver.tap);
  if (side === 'gateway') return ClientEnd.open(driver, spec);
  return spec.target ? ClientEnd.open(driver, spec, spec.target) : ServerEnd.open(driver, spec);
}
