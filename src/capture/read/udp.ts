import type { Findings } from './findings.js';
import { endpointsOf, type Packet } from './ip.js';
import { Recognition, withoutTpkt } from './recognition.js';
import { RecentSet } from './tables.js';

const HEADER_BYTES = 8;

const hostsOf = ({ from, to }: Packet): string => (from < to ? from + to : to + from);

export class Udp {
  private readonly recognition = new Recognition();
  private readonly peers = new RecentSet<string>(32_768);

  constructor(private readonly findings: Findings) {}

  read(packet: Packet): void {
    const { frame, bytes } = packet;
    if (bytes.length < HEADER_BYTES) return this.findings.endsIn(frame, 'its UDP header');
    const size = bytes.readUInt16BE(4) || packet.size;
    if (size === HEADER_BYTES) return;
    const message = withoutTpkt(bytes.subarray(HEADER_BYTES, size < HEADER_BYTES ? undefined : size));
    if (!this.recognition.accepts(packet, message, size <= bytes.length)) return;
    this.peers.add(hostsOf(packet));
    const path = endpointsOf(packet, 'udp');
    if (size < HEADER_BYTES) this.findings.fault(frame, `its UDP length is ${size}`, path);
    else if (size > bytes.length) this.findings.endsIn(frame, 'a message', path);
    else this.findings.payload(frame, path, message);
  }

  /** Whether these two hosts have exchanged H.248, on whatever ports. */
  isBetweenPeers(packet: Packet): boolean {
    return this.peers.has(hostsOf(packet));
  }

  /** For the start of a datagram whose rest is lost. */
  mayBeH248(packet: Packet): boolean {
    return this.recognition.accepts(packet, packet.bytes.subarray(HEADER_BYTES), false);
  }
}
