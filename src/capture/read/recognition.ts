import { isOneTpkt, TPKT_HEADER } from '../../net/links/tpkt.js';
import { isH248Port } from '../numbers.js';
import { conversationOf, type Packet } from './ip.js';
import { isOtherProtocol, likenessToH248 } from './signature.js';
import { RecentSet } from './tables.js';

const SIP_PORT = 5060;

/** A client of DNS, SNMP, HTTP or SIP may have been given 2944 as its own port. */
function isOtherService(port: number): boolean {
  return (port > 0 && port < 1024) || port === SIP_PORT;
}

function isOnItsPort(one: number, other: number): boolean {
  return (isH248Port(one) && !isOtherService(other)) || (isH248Port(other) && !isOtherService(one));
}

/** Some stacks put a TPKT header before a message on every transport. */
export function withoutTpkt(bytes: Buffer): Buffer {
  return isOneTpkt(bytes) ? bytes.subarray(TPKT_HEADER) : bytes;
}

/** The conversations of one transport that have carried H.248. What they carry later is H.248, however it looks. */
export class Recognition {
  private readonly conversations = new RecentSet<string>(32_768);

  learn(conversation: string): void {
    this.conversations.add(conversation);
  }

  expects(conversation: string, sourcePort: number, destinationPort: number): boolean {
    return isOnItsPort(sourcePort, destinationPort) || this.conversations.has(conversation);
  }

  /** Whether `message`, which is or starts a message of this packet's flow, is to be taken for H.248. */
  accepts(packet: Packet, message: Buffer, isWhole: boolean): boolean {
    const likeness = likenessToH248(message);
    const conversation = conversationOf(packet);
    if (likeness === 'yes') this.learn(conversation);
    if (likeness === 'maybe' && !isWhole) return true;
    if (this.conversations.has(conversation)) return true;
    return isOnItsPort(packet.bytes.readUInt16BE(0), packet.bytes.readUInt16BE(2)) && !isOtherProtocol(message);
  }
}
