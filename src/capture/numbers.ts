// The assigned numbers that reading and writing share.
import { TRAITS } from '../net/transport.js';

export const enum LinkType {
  bsdLoopback = 0,
  ethernet = 1,
  ppp = 9,
  rawOnMostSystems = 12,
  rawOnOpenBsd = 14,
  pppHdlc = 50,
  raw = 101,
  ciscoHdlc = 104,
  openBsdLoopback = 108,
  linuxCooked = 113,
  ip4 = 228,
  ip6 = 229,
  exportedPdu = 252,
  linuxCooked2 = 276,
}

export const enum IpProtocol {
  hopByHop = 0,
  ip4 = 4,
  tcp = 6,
  udp = 17,
  ip6 = 41,
  routing = 43,
  fragment = 44,
  gre = 47,
  authentication = 51,
  destinationOptions = 60,
  sctp = 132,
}

/** pcapng's block types. */
export const enum Block {
  interface = 1,
  obsoletePacket = 2,
  simplePacket = 3,
  enhancedPacket = 6,
  section = 0x0a0d0d0a,
}
export const BYTE_ORDER_MAGIC = 0x1a2b3c4d;

/** The tags before one of Wireshark's exported PDUs. */
export const enum PduTag {
  end = 0,
  dissector = 12,
  sourceIp4 = 20,
  destinationIp4 = 21,
  sourceIp6 = 22,
  destinationIp6 = 23,
  portType = 24,
  sourcePort = 25,
  destinationPort = 26,
  opc = 28,
  dpc = 29,
}
export const PORT_TYPES = { sctp: 1, tcp: 2, udp: 3 } as const;

export const enum Chunk {
  data = 0,
  interleavedData = 64,
  endingFlag = 1,
  beginningFlag = 2,
  unorderedFlag = 4,
}

export const H248_PORTS = TRAITS.udp.ports;

export function isH248Port(port: number): boolean {
  return port === H248_PORTS.text || port === H248_PORTS.ber;
}
