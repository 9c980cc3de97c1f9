import { formatAddress, sameEndpoint, type Address } from '../../support/address.js';
import { clock } from '../../support/clock.js';
import { codeOf, reasonOf } from '../../support/usage-error.js';
import type { LinkEvent } from '../../transaction/route.js';
import { timerFor } from '../../transaction/timers.js';
import { connectionFault, type Bound } from '../drivers/connection.js';
import type { Driver } from '../drivers/driver.js';
import { isOverSctp } from '../transport.js';
import { ConnectedEnd, socketSpecOf } from './connected-end.js';
import { CONNECTION_SET_UP, type Closing, type EndSpec, type SctpSendOptions, type LinkNotice } from './link-end.js';
import { SendQueue } from './send-queue.js';
import type { LinkSession, SessionOwner } from './session.js';

interface Held {
  readonly bytes: Uint8Array;
  readonly to: Address;
  /** Only raw bytes have options. */
  readonly options: SctpSendOptions | undefined;
  readonly until: number;
}

/** The link from one of our ends to one peer. It connects on demand, with exponential back-off. */
class Dialler implements SessionOwner {
  session: LinkSession | undefined = undefined;
  /** True while the link should connect even with nothing to send. */
  private isWanted = false;
  private wasUp = false;
  private isBackingOff = false;
  private failures = 0;
  private dialledAt = 0;
  /** Why the last attempt to connect failed at once. */
  private refusal: string | undefined = undefined;
  private readonly held: SendQueue<Held>;
  /** Times both the set-up and the back-off. */
  private readonly timer = timerFor((now) => this.expire(now));

  constructor(
    private readonly end: ConnectedEnd,
    readonly peer: Address,
    private readonly report: (event: LinkEvent, now: number) => void,
  ) {
    this.held = new SendQueue(end.spec.link.sendBuffer, end.driver.usage);
  }

  send(bytes: Uint8Array, to: Address, options?: SctpSendOptions): void {
    if (this.sendNow(bytes, to, options)) return;
    const now = clock();
    this.forgetStale(now);
    if (!this.held.hasRoomFor(bytes.length)) this.note('noLink');
    else this.held.push({ bytes: new Uint8Array(bytes), to, options, until: now + this.end.spec.holdFor });
    this.dial();
  }

  connect(): void {
    this.isWanted = !this.session?.isUp;
    this.dial();
  }

  drop(how: Closing): void {
    this.session?.close(how);
    this.session = this.refusal = undefined;
    this.isWanted = this.wasUp = this.isBackingOff = false;
    this.failures = 0;
    this.held.clear();
    this.end.driver.timers.cancel(this.timer);
  }

  /** Only H.248 from the peer resets the back-off, so that a flapping link does not reconnect in a tight loop. */
  received(message: Uint8Array, from: Address, now: number): void {
    this.failures = 0;
    this.end.receiver(message, from, now);
  }

  up(now: number): void {
    const { driver } = this.end;
    driver.timers.cancel(this.timer);
    this.end.meter?.reacted(CONNECTION_SET_UP, now - this.dialledAt);
    this.note('linkUp');
    this.wasUp = true;
    this.isWanted = false;
    this.sendHeld(now);
    this.report({ kind: 'up', peer: this.peer, reason: '' }, now);
  }

  paused(reason: string, now: number): void {
    this.session?.close('orderly');
    this.ended(reason, now);
  }

  ended(reason: string, now: number): void {
    const { wasUp, end } = this;
    const { first, max } = end.spec.link.backOff;
    this.session = this.refusal = undefined;
    this.wasUp = false;
    this.isBackingOff = true;
    // The jitter keeps gateways that lost their links together from reconnecting together.
    end.driver.timers.schedule(this.timer, now + Math.min(first * 2 ** this.failures++, max) * (1 - Math.random() / 2));
    this.note(wasUp ? 'linkLost' : 'linkRefused', reason);
    this.report({ kind: wasUp ? 'down' : 'refused', peer: this.peer, reason }, now);
  }

  reachChanged(event: LinkEvent, now: number): void {
    if (event.kind === 'up') this.sendHeld(now);
    this.report(event, now);
  }

  /** Returns false if the message must wait. A signalling gateway drops DATA for an unavailable node (RFC 4666 3.4.1). */
  private sendNow(bytes: Uint8Array, to: Address, options: SctpSendOptions | undefined): boolean {
    const { session } = this;
    if (options && session?.isUp) session.sendRaw(bytes, options);
    else if (session?.reaches(to)) session.send(bytes, to);
    else return false;
    return true;
  }

  private sendHeld(now: number): void {
    this.forgetStale(now);
    const left: Held[] = [];
    for (let each = this.held.shift(); each; each = this.held.shift())
      if (!this.sendNow(each.bytes, each.to, each.options)) left.push(each);
    for (const each of left) this.held.push(each);
  }

  private dial(): void {
    if (this.session || this.isBackingOff || this.refusal !== undefined) return;
    const { end, peer } = this;
    const { link, target, transport } = end.spec;
    const others = isOverSctp(transport) && target && sameEndpoint(peer, target) ? link.sctp.targetAddresses : [];
    const peers = [...new Set([peer.ip, ...others])].map((ip) => ({ ip, port: peer.port }));
    this.dialledAt = clock();
    try {
      this.session = end.sessionOn(end.driver.connector.dial(socketSpecOf(end.spec), peers), this, true);
    } catch (error) {
      const code = codeOf(error);
      this.refusal = code === undefined ? reasonOf(error) : connectionFault(code);
    }
    // An immediate failure goes through the timer too, so that it is never reported in the middle of a send.
    end.driver.timers.schedule(this.timer, this.dialledAt + (this.session ? link.connectTimeout : 0));
  }

  private expire(now: number): void {
    const { session, refusal } = this;
    if (refusal !== undefined) return this.ended(refusal, now);
    const seconds = this.end.spec.link.connectTimeout / 1000;
    if (session) return session.channel.fail(`nothing answered ${session.awaited} within ${seconds} s`, now);
    this.isBackingOff = false;
    this.forgetStale(now);
    if (this.isWanted || this.held.first) this.dial();
  }

  private forgetStale(now: number): void {
    while (this.held.first && this.held.first.until <= now) {
      this.held.shift();
      this.note('noLink');
    }
  }

  private note(kind: LinkNotice, detail?: string): void {
    this.end.meter?.note(kind, `${formatAddress(this.peer)}${detail ? `: ${detail}` : ''}`);
  }
}

/** Allows for a primary, its secondaries and a few redirections. Beyond this the oldest link is closed. */
const MAX_LINKS = 8;

/** An end that opens its own connections, all from one address and port. */
export class ClientEnd extends ConnectedEnd {
  private readonly links: Dialler[] = [];
  private isClosed = false;

  private constructor(
    driver: Driver,
    spec: EndSpec,
    /** Holds the port, which may be part of a MID, until the first connection takes it over. */
    private reservation: Bound | undefined,
    private readonly permanent: Address | undefined,
  ) {
    super(driver, spec);
  }

  /** The link to `permanent` is kept up even when idle, and that peer is told when this end closes. */
  static async open(driver: Driver, spec: EndSpec, permanent?: Address): Promise<ClientEnd> {
    const reservation = await driver.connector.reserve(socketSpecOf(spec));
    const local = { ...spec.local, port: reservation.local.port };
    const end = new ClientEnd(driver, { ...spec, local }, reservation, permanent);
    end.resume();
    return end;
  }

  send(message: Uint8Array, to: Address): void {
    this.linkTo(to)?.send(message, to);
  }

  sendRaw(bytes: Uint8Array, to: Address, options: SctpSendOptions = {}): void {
    this.linkTo(to)?.send(bytes, to, options);
  }

  connect(to: Address): void {
    this.linkTo(to)?.connect();
  }

  isUp(peer: Address): boolean {
    return this.find(peer)?.session?.reaches(peer) ?? false;
  }

  drop(how: Closing): void {
    for (const link of this.links) link.drop(how);
  }

  suspend(): void {
    this.drop('abort');
  }

  resume(): void {
    if (this.permanent) this.connect(this.permanent);
  }

  close(): void {
    this.isClosed = true;
    if (this.permanent) this.find(this.permanent)?.session?.leave();
    this.drop('orderly');
    this.release();
  }

  private find(peer: Address): Dialler | undefined {
    for (const link of this.links) if (sameEndpoint(link.peer, peer)) return link;
    return undefined;
  }

  private linkTo(peer: Address): Dialler | undefined {
    if (this.isClosed) return undefined;
    let link = this.find(peer);
    if (link) return link;
    this.release();
    if (this.links.length === MAX_LINKS) this.links.shift()!.drop('orderly');
    link = new Dialler(this, { ip: peer.ip, port: peer.port }, (event, now) => this.report(event, now));
    this.links.push(link);
    return link;
  }

  private report(event: LinkEvent, now: number): void {
    if (event.kind === 'down') this.resume();
    this.watcher(event, now);
  }

  private release(): void {
    this.reservation?.close();
    this.reservation = undefined;
  }
}
