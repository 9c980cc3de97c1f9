// The transports that carry H.248 as soon as they are connected.
import { FRAME_SPACE, Session } from './session.js';
import { MAX_TPKT_PAYLOAD, TPKT_HEADER, writeTpkt } from './tpkt.js';

abstract class PlainSession extends Session {
  protected readonly firstStream = 0;

  reaches(): boolean {
    return this.isUp;
  }
}

/** H.248.1 D.2 */
export class TcpSession extends PlainSession {
  send(message: Uint8Array): void {
    if (!this.isTooLong(message, MAX_TPKT_PAYLOAD)) this.channel.write(writeTpkt(message, FRAME_SPACE), 0, 0);
  }

  /** Some stacks keep a connection alive with empty packets. */
  frameReceived(packet: Uint8Array, now: number): void {
    if (packet.length > TPKT_HEADER) this.owner.received(packet.subarray(TPKT_HEADER), this.channel.peer, now);
  }
}

const USUAL_LANE = {};

/** H.248.4. Input is taken from any stream, and whatever its PPID. */
export class SctpSession extends PlainSession {
  send(message: Uint8Array): void {
    this.sendRaw(message, USUAL_LANE);
  }

  frameReceived(message: Uint8Array, now: number): void {
    this.owner.received(message, this.channel.peer, now);
  }
}
