import { IpProtocol, LinkType, PduTag, PORT_TYPES } from '../numbers.js';
import type { CapturedPath } from '../payload.js';
import { endpointsOf, formatIp, IpFragments, pastExtensions, readIp, type Packet } from './ip.js';
import { inGre, inVxlan, LINKS, type Carried } from './link.js';
import { deliverM3ua, isM3uaData, readM3ua } from './m3ua.js';
import { RecentSet } from './memory.js';
import { likenessToH248, Recognition, withoutTpkt } from './recognition.js';
import type { ReadResults, Frame } from './results.js';
import { SctpDissector } from './sctp.js';
import { TcpDissector } from './tcp.js';

const HEADER_BYTES = 8;

const hostsOf = ({ from, to }: Packet): string => (from < to ? from + to : to + from);

class UdpDissector {
  private readonly recognition = new Recognition();
  private readonly peers = new RecentSet<string>(32_768);

  constructor(private readonly results: ReadResults) {}

  read(packet: Packet): void {
    const { frame, bytes } = packet;
    if (bytes.length < HEADER_BYTES) return this.results.endsIn(frame, 'its UDP header');
    const size = bytes.readUInt16BE(4) || packet.size;
    if (size === HEADER_BYTES) return;
    const message = withoutTpkt(bytes.subarray(HEADER_BYTES, size < HEADER_BYTES ? undefined : size));
    if (!this.recognition.accepts(packet, message, size <= bytes.length)) return;
    this.peers.add(hostsOf(packet));
    const path = endpointsOf(packet, 'udp');
    if (size < HEADER_BYTES) this.results.fault(frame, `its UDP length is ${size}`, path);
    else if (size > bytes.length) this.results.endsIn(frame, 'a message', path);
    else this.results.payload(frame, path, message);
  }

  /** Whether these two hosts have exchanged H.248, on whatever ports. */
  isBetweenPeers(packet: Packet): boolean {
    return this.peers.has(hostsOf(packet));
  }

  /** Judges a datagram of which only the start was captured. */
  mayBeH248(packet: Packet): boolean {
    return this.recognition.accepts(packet, packet.bytes.subarray(HEADER_BYTES), false);
  }
}

interface ExportedPdu {
  readonly dissector: string;
  readonly path: CapturedPath;
  readonly bytes: Buffer;
}

/** Reads one of Wireshark's exported PDUs: tags for the dissector and endpoints, then the bytes. Undefined if cut short. */
function readExportedPdu(bytes: Buffer): ExportedPdu | undefined {
  const tags = new Map<number, Buffer>();
  let at = 0;
  while (!tags.has(PduTag.end)) {
    if (at + 4 > bytes.length) return undefined;
    const end = at + 4 + bytes.readUInt16BE(at + 2);
    tags.set(bytes.readUInt16BE(at), bytes.subarray(at + 4, end));
    at = end;
  }
  const sized = (tag: PduTag, size: number): Buffer | undefined =>
    tags.get(tag)?.length === size ? tags.get(tag) : undefined;
  const address = (ip4: PduTag, ip6: PduTag, port: PduTag): CapturedPath['source'] => {
    const octets = sized(ip4, 4) ?? sized(ip6, 16);
    return octets && { ip: formatIp(octets.toString('latin1')), port: (sized(port, 4)?.readUInt32BE() ?? 0) & 0xffff };
  };
  const portType = sized(PduTag.portType, 4)?.readUInt32BE();
  const transport = (['udp', 'tcp', 'sctp'] as const).find((name) => PORT_TYPES[name] === portType);
  const [opc, dpc] = [PduTag.opc, PduTag.dpc].map((tag) => sized(tag, 8)?.readUInt32BE());
  return {
    dissector: tags.get(PduTag.dissector)?.toString('latin1').replaceAll('\0', '') ?? '',
    path: {
      transport: transport === 'sctp' && opc !== undefined ? 'm3ua' : transport,
      ...(opc !== undefined && dpc !== undefined && { opc, dpc }),
      source: address(PduTag.sourceIp4, PduTag.sourceIp6, PduTag.sourcePort),
      destination: address(PduTag.destinationIp4, PduTag.destinationIp6, PduTag.destinationPort),
    },
    bytes: bytes.subarray(at),
  };
}

/** Limits the nesting of tunnels and fragments. */
const MAX_DEPTH = 8;
const LINKS_BY_DISSECTOR = new Map<string, LinkType>([
  ['ip', LinkType.raw],
  ['ipv6', LinkType.raw],
  ['eth_withoutfcs', LinkType.ethernet],
  ['eth_withfcs', LinkType.ethernet],
  ['eth_maybefcs', LinkType.ethernet],
]);

const SCTP_OVER_UDP_PORT = 9899;

/** Detects SCTP over UDP (RFC 6951). */
function carriesSctp(datagram: Buffer): boolean {
  const isOnItsPort = datagram.length >= 20 && [0, 2].some((at) => datagram.readUInt16BE(at) === SCTP_OVER_UDP_PORT);
  return isOnItsPort && likenessToH248(datagram.subarray(8)) === 'no';
}

/** Dissects each frame from the link layer up to H.248. */
export class Dissector {
  readonly unknownLinkTypes = new Set<number>();
  private readonly fragments = new IpFragments((packet) => this.reportIncomplete(packet));
  private readonly udp: UdpDissector;
  private readonly tcp: TcpDissector;
  private readonly sctp: SctpDissector;

  constructor(private readonly results: ReadResults) {
    this.udp = new UdpDissector(results);
    this.tcp = new TcpDissector(results);
    this.sctp = new SctpDissector(results);
  }

  read(frame: Frame, linkType: number, bytes: Buffer): void {
    const link = LINKS.get(linkType);
    if (link) return this.readCarried(frame, link(bytes), 0);
    if (linkType === LinkType.exportedPdu) return this.readExported(frame, bytes);
    if (this.unknownLinkTypes.has(linkType)) return;
    this.unknownLinkTypes.add(linkType);
    this.results.remark('note', frame.frame, `link type ${linkType} is not supported, so its frames are skipped`);
  }

  end(): void {
    this.fragments.end();
    this.sctp.end();
    this.tcp.end();
  }

  private readCarried(frame: Frame, carried: Carried, depth: number): void {
    if (carried === 'other') return;
    if (carried === 'short') return this.results.endsIn(frame, 'its link header');
    const packet = readIp(frame, carried, this.results);
    if (packet) this.readPacket(packet, depth + 1);
  }

  private readPacket(outer: Packet, depth: number): void {
    const { frame } = outer;
    if (depth > MAX_DEPTH) return this.results.fault(frame, `its packets are nested more than ${MAX_DEPTH} deep`);
    const packet = pastExtensions(outer);
    if (!packet) return this.results.endsIn(frame, 'an extension header');
    if (packet.fragment) {
      const whole = this.fragments.add(packet);
      if (whole) this.readPacket(whole, depth + 1);
      return;
    }
    const { protocol, bytes } = packet;
    const tunnelled =
      protocol === IpProtocol.udp ? inVxlan(bytes) : protocol === IpProtocol.gre ? inGre(bytes) : undefined;
    if (tunnelled) this.readCarried(frame, tunnelled, depth);
    else if (protocol === IpProtocol.udp && carriesSctp(bytes))
      this.sctp.read({ ...packet, bytes: bytes.subarray(8), size: packet.size - 8 });
    else if (protocol === IpProtocol.udp) this.udp.read(packet);
    else if (protocol === IpProtocol.tcp) this.tcp.read(packet);
    else if (protocol === IpProtocol.sctp) this.sctp.read(packet);
    else if (protocol === IpProtocol.ip4 || protocol === IpProtocol.ip6)
      this.readCarried(frame, bytes.length > 0 ? bytes : 'short', depth);
  }

  /**
   * Reports missing IP fragments. Without the first, the ports are unknown and it may be H.248. TCP reports its own
   * holes.
   */
  private reportIncomplete(start: Packet): void {
    const packet = pastExtensions(start) ?? start;
    const { frame, protocol, bytes } = packet;
    if (protocol !== IpProtocol.udp && protocol !== IpProtocol.sctp) return;
    const isUdp = protocol === IpProtocol.udp;
    if (bytes.length < 8) {
      const kind = isUdp && !this.udp.isBetweenPeers(packet) ? 'note' : 'fault';
      return this.results.remark(kind, frame.frame, 'the first IP fragment of this packet is missing');
    }
    if (isUdp && !this.udp.mayBeH248(packet)) return;
    const path = endpointsOf(packet, isUdp ? 'udp' : 'sctp');
    if (frame.capturedSize < frame.wireSize) this.results.endsIn(frame, 'an IP fragment', path);
    else this.results.fault(frame, 'IP fragments of this packet are missing', path);
  }

  private readExported(frame: Frame, whole: Buffer): void {
    const pdu = readExportedPdu(whole);
    if (!pdu) return this.results.endsIn(frame, 'the tags of its exported PDU');
    const { dissector, path, bytes } = pdu;
    const linkType = LINKS_BY_DISSECTOR.get(dissector);
    if (linkType !== undefined) return this.read(frame, linkType, bytes);
    const isM3ua = dissector === 'm3ua' || isM3uaData(bytes, bytes.length);
    const message = withoutTpkt(bytes);
    const mayBeH248 = isM3ua
      ? readM3ua(bytes, false) !== undefined
      : /^(?:megaco|h248)/.test(dissector) || likenessToH248(message) === 'yes';
    if (!mayBeH248) return;
    if (frame.capturedSize < frame.wireSize) this.results.endsIn(frame, 'a message', path);
    else if (isM3ua) deliverM3ua(this.results, frame, () => path, bytes);
    else this.results.payload(frame, path, message);
  }
}
