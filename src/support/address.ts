/** Where a message comes from or goes to. `ip` is an IPv4 or IPv6 address, never a name. */
export interface Address {
  readonly ip: string;
  readonly port: number;
  /** With M3UA, this selects one of the nodes behind the IP address and port. */
  readonly pointCode?: number;
}

export function isIp6(ip: string): boolean {
  return ip.includes(':');
}

export function sameAddress(a: Address, b: Address): boolean {
  return a === b || (a.port === b.port && a.ip === b.ip && a.pointCode === b.pointCode);
}

/** Compares the IP address and port, and ignores point codes. */
export function sameEndpoint(a: Address, b: Address): boolean {
  return a.port === b.port && a.ip === b.ip;
}

/** Whether `node` is `peer`, or one of the nodes behind it if `peer` names no point code. */
export function covers(peer: Address, node: Address): boolean {
  return sameEndpoint(peer, node) && (peer.pointCode === undefined || peer.pointCode === node.pointCode);
}

export function formatAddress({ ip, port }: Address): string {
  return isIp6(ip) ? `[${ip}]:${port}` : `${ip}:${port}`;
}
