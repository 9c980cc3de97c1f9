import { midKey, type Mid } from './mid.js';

const NO_PORT = -1;
/** A device may be named like an address. */
const NOT_IP4 = -2;

function hostOf(mid: Mid): string {
  return mid.kind === 'ip4' ? mid.address : midKey(mid);
}

function portOf(mid: Mid): number {
  return mid.kind === 'ip4' ? (mid.port ?? NO_PORT) : NOT_IP4;
}

/** Values by MID, as `sameMid` tells them apart. Spelling out an IPv4 one would cost as much as decoding a message. */
export class MidTable<Value> {
  private readonly hosts = new Map<string, Map<number, Value>>();

  get(mid: Mid): Value | undefined {
    return this.hosts.get(hostOf(mid))?.get(portOf(mid));
  }

  set(mid: Mid, value: Value): void {
    const host = hostOf(mid);
    this.hosts.set(host, (this.hosts.get(host) ?? new Map<number, Value>()).set(portOf(mid), value));
  }

  delete(mid: Mid): void {
    const ports = this.hosts.get(hostOf(mid));
    if (ports?.delete(portOf(mid)) && ports.size === 0) this.hosts.delete(hostOf(mid));
  }
}
