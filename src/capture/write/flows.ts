import { parseIp4, parseIp6 } from '../../h248/ip-address.js';
import { isIp6, type Address } from '../../support/address.js';
import type { Endpoints } from '../payload.js';

/** Beyond this all are forgotten, and Wireshark then remarks on the numbering of those that go on. */
const MAX_FLOWS = 2 ** 19;
const IP4_MAPPED = Buffer.from('00000000000000000000ffff', 'hex');

/** One direction between two endpoints, with the numbers that the kernel keeps from us and that we therefore make up. */
export class Flow {
  reverse!: Flow;
  ipId = 0;
  /** TCP's sequence number, or SCTP's TSN. */
  sequence = 1;
  streamSequences: Map<number, number> | undefined = undefined;
  /** What comes before each of its exported PDUs, by dissector. */
  tags: Record<string, Uint8Array> | undefined = undefined;

  constructor(
    /** The source's octets, then the destination's. */
    readonly addresses: Buffer,
    readonly sourcePort: number,
    readonly destinationPort: number,
    /** SCTP's verification tag, by which Wireshark tells associations with the same ports apart. */
    readonly tag: number,
  ) {}

  get isIp6(): boolean {
    return this.addresses.length > 8;
  }
}

function octetsOf({ ip }: Address, asIp6: boolean): Buffer {
  if (isIp6(ip)) return parseIp6(ip.replace(/%.*/, '')) ?? Buffer.alloc(16);
  const octets = Buffer.alloc(4);
  octets.writeUInt32BE(Math.max(0, parseIp4(ip)));
  return asIp6 ? Buffer.concat([IP4_MAPPED, octets]) : octets;
}

export class Flows {
  private readonly flows = new Map<string, Flow>();
  private tags = 0;

  of({ transport, source, destination }: Endpoints): Flow {
    const protocol = transport === 'm3ua' ? 'sctp' : transport;
    const keyOf = (from: Address, to: Address): string => `${protocol} ${from.ip} ${from.port} ${to.ip} ${to.port}`;
    const known = this.flows.get(keyOf(source, destination));
    if (known) return known;
    if (this.flows.size >= MAX_FLOWS) this.flows.clear();
    const open = (from: Address, to: Address): Flow => {
      const asIp6 = isIp6(from.ip) || isIp6(to.ip);
      const addresses = Buffer.alloc(asIp6 ? 32 : 8, Buffer.concat([octetsOf(from, asIp6), octetsOf(to, asIp6)]));
      const flow = new Flow(addresses, from.port, to.port, ++this.tags);
      this.flows.set(keyOf(from, to), flow);
      return flow;
    };
    const reverse = open(destination, source);
    const flow = open(source, destination);
    [flow.reverse, reverse.reverse] = [reverse, flow];
    return flow;
  }
}
