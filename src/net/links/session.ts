import type { Address } from '../../support/address.js';
import type { LinkEvent } from '../../transaction/route.js';
import { MAX_SCTP_MESSAGE, type Connection } from '../drivers/connection.js';
import type { Driver } from '../drivers/driver.js';
import { TRAITS } from '../transport.js';
import { Channel, type ChannelListener } from './channel.js';
import { FRAME_SPACE } from './frame-space.js';
import { streamFramingOf } from './framing.js';
import type { Closing, EndSpec, SctpSendOptions } from './link-end.js';

export interface SessionOwner {
  received(message: Uint8Array, from: Address, now: number): void;
  /** The link can carry H.248. */
  up(now: number): void;
  /** The link can no longer carry H.248, although the connection remains. */
  paused(reason: string, now: number): void;
  /** The connection is gone. */
  ended(reason: string, now: number): void;
  /** A node behind the peer has become reachable or unreachable. */
  reachChanged(event: LinkEvent, now: number): void;
}

/** Carries H.248 over one connection, from set-up to close. Subclasses add the framing. */
export abstract class LinkSession implements ChannelListener {
  isUp = false;
  /** What the set-up is waiting for. */
  awaited = 'the connection request';
  readonly channel: Channel;
  protected readonly ppid: number;
  private readonly firstStream: number;
  private turn = 0;

  constructor(
    protected readonly driver: Driver,
    protected readonly spec: EndSpec,
    connection: Connection,
    protected readonly owner: SessionOwner,
  ) {
    this.channel = new Channel(driver, spec, connection, this);
    this.ppid = spec.link.sctp.ppid ?? TRAITS[spec.transport].ppid;
    this.firstStream = TRAITS[spec.transport].firstStream;
  }

  abstract send(message: Uint8Array, to: Address): void;
  abstract frameReceived(frame: Uint8Array, now: number): void;
  /** Whether it can carry H.248 to this node now. */
  abstract reaches(peer: Address): boolean;

  connected(now: number): void {
    this.isUp = true;
    this.owner.up(now);
  }

  /** H.248 over plain SCTP keeps no state in the association, so its restart changes nothing. */
  restarted?(now: number): void;

  ended(reason: string, now: number): void {
    this.close('abort');
    this.owner.ended(reason, now);
  }

  sendRaw(bytes: Uint8Array, { stream = this.streamFor(this.nextTurn()), ppid = this.ppid }: SctpSendOptions): void {
    const { channel } = this;
    if (bytes.length > 0 && bytes.length <= MAX_SCTP_MESSAGE && stream < channel.connection.streams)
      return channel.write(bytes, stream, ppid);
    channel.note('linkFault', `SCTP cannot carry ${bytes.length} bytes on stream ${stream}`);
  }

  /** Tells the peer that this end is shutting down, if the transport has a message for that. */
  leave(): void {}

  close(how: Closing): void {
    this.isUp = false;
    this.channel.close(how);
  }

  protected nextTurn(): number {
    return (this.turn = (this.turn + 1) & 0xfffffff);
  }

  /** The peer may have granted fewer streams than were asked for. */
  protected streamFor(turn: number): number {
    const { streams } = this.channel.connection;
    const first = Math.min(this.firstStream, streams - 1);
    return Math.min(this.spec.link.sctp.stream ?? first + (turn % (streams - first)), streams - 1);
  }

  protected isTooLong(message: Uint8Array, limit: number): boolean {
    if (message.length > limit) this.channel.note('linkFault', `a message of ${message.length} bytes fits no frame`);
    return message.length > limit;
  }
}

/** H.248 over TCP (H.248.1 D.2). */
export class TcpSession extends LinkSession {
  private readonly framing = streamFramingOf(this.spec.transport)!;

  send(message: Uint8Array): void {
    const { framing } = this;
    if (!this.isTooLong(message, framing.maxPayload)) this.channel.write(framing.write(message, FRAME_SPACE), 0, 0);
  }

  override sendRaw(bytes: Uint8Array): void {
    this.channel.write(bytes, 0, 0, true);
  }

  /** Empty frames are ignored, because some stacks send them as keep-alives. */
  frameReceived(frame: Uint8Array, now: number): void {
    const { header } = this.framing;
    if (frame.length > header) this.owner.received(frame.subarray(header), this.channel.peer, now);
  }

  reaches(): boolean {
    return this.isUp;
  }
}

const DEFAULT_OPTIONS = {};

/** H.248 over SCTP (H.248.4). It accepts input on any stream and with any PPID. */
export class SctpSession extends LinkSession {
  send(message: Uint8Array): void {
    this.sendRaw(message, DEFAULT_OPTIONS);
  }

  frameReceived(message: Uint8Array, now: number): void {
    this.owner.received(message, this.channel.peer, now);
  }

  reaches(): boolean {
    return this.isUp;
  }
}
