import { sameEndpoint, type Address } from '../../support/address.js';
import type { LinkEvent } from '../../transaction/route.js';
import type { Bound } from '../drivers/connection.js';
import type { Driver } from '../drivers/driver.js';
import { ConnectedEnd, socketSpecOf } from './connected-end.js';
import { Dialler } from './dialler.js';
import type { Closing, EndSpec, Lane } from './link-end.js';

/** A primary, its secondaries and a few that they redirect to. Past this the oldest link is closed. */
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

  /** A link to `permanent` is kept up whether or not there is anything to send, and is told when this end closes. */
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

  sendRaw(bytes: Uint8Array, to: Address, lane: Lane = {}): void {
    this.linkTo(to)?.send(bytes, to, lane);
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
