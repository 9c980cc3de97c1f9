/** A message identifier: the name of a gateway or controller. It need not equal its transport address. */
export type Mid =
  | { kind: 'ip4' | 'ip6'; address: string; port?: number }
  | { kind: 'domain'; name: string; port?: number }
  | { kind: 'device'; name: string }
  /** 2 to 4 octets in hex: the point code shifted left by 2, with the network indicator in the low bits. */
  | { kind: 'mtp'; address: string };

export type ServiceChangeAddress = Mid | { kind: 'port'; port: number };

/** The MID as the text encoding spells it. */
export function formatMid(mid: Mid): string {
  if (mid.kind === 'device') return mid.name;
  if (mid.kind === 'mtp') return `MTP{${mid.address}}`;
  const host = mid.kind === 'domain' ? `<${mid.name}>` : `[${mid.address}]`;
  return mid.port === undefined ? host : `${host}:${mid.port}`;
}

/** Returns a key that is equal exactly when two MIDs name the same node. Letter case is ignored. */
export function midKey(mid: Mid): string {
  return mid.kind === 'ip4' ? formatMid(mid) : formatMid(mid).toLowerCase();
}

export function sameMid(a: Mid, b: Mid): boolean {
  if (a.kind === 'ip4') return b.kind === 'ip4' && a.address === b.address && a.port === b.port;
  if (a.kind === 'domain' && b.kind === 'domain' && a.name === b.name) return a.port === b.port;
  if (a.kind === 'device' && b.kind === 'device' && a.name === b.name) return true;
  if (a.kind === 'mtp' && b.kind === 'mtp' && a.address === b.address) return true;
  return b.kind !== 'ip4' && midKey(a) === midKey(b);
}

const NO_PORT = -1;
/** Keeps a device name that looks like an IPv4 address apart from that address. */
const NOT_IP4 = -2;

function hostOf(mid: Mid): string {
  return mid.kind === 'ip4' ? mid.address : midKey(mid);
}

function portOf(mid: Mid): number {
  return mid.kind === 'ip4' ? (mid.port ?? NO_PORT) : NOT_IP4;
}

/** A map keyed by MID. It avoids `midKey` for IPv4 MIDs, where that would cost as much as decoding a message. */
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
