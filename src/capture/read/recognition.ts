import { isH248Port, isOneTpkt, TPKT_HEADER_BYTES } from '../numbers.js';
import { conversationOf, type Packet } from './ip.js';
import { likenessToH248 } from './signature.js';
import { RecentSet } from './tables.js';

const SIP_PORT = 5060;

/** A client of DNS, SNMP, HTTP or SIP may have been given 2944 as its own port. */
function isOtherService(port: number): boolean {
  return (port > 0 && port < 1024) || port === SIP_PORT;
}

/** Some stacks put a TPKT header before a message on every transport. */
export function withoutTpkt(bytes: Buffer): Buffer {
  return isOneTpkt(bytes) ? bytes.subarray(TPKT_HEADER_BYTES) : bytes;
}

/** The conversations of one transport that have carried H.248. What they carry later is H.248, however it looks. */
export class Recognition {
  private readonly conversations = new RecentSet<string>(32_768);

  learn(conversation: string): void {
    this.conversations.add(conversation);
  }

  expects(conversation: string, sourcePort: number, destinationPort: number): boolean {
    if (isH248Port(sourcePort) && !isOtherService(destinationPort)) return true;
    if (isH248Port(destinationPort) && !isOtherService(sourcePort)) return true;
    return this.conversations.has(conversation);
  }

  /** Whether `message`, which is or starts a message of this packet's flow, is to be taken for H.248. */
  accepts(packet: Packet, message: Buffer, isWhole: boolean): boolean {
    const likeness = likenessToH248(message);
    const conversation = conversationOf(packet);
    if (likeness === 'yes') this.learn(conversation);
    if (likeness === 'maybe' && !isWhole) return true;
    return likeness === 'yes' || this.expects(conversation, packet.bytes.readUInt16BE(0), packet.bytes.readUInt16BE(2));
  }
}
