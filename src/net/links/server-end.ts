import { formatAddress, type Address } from '../../support/address.js';
import { clock } from '../../support/clock.js';
import { reasonOf } from '../../support/usage-error.js';
import { timerFor } from '../../transaction/timers.js';
import { connectionFault, type Bound, type Connection } from '../drivers/connection.js';
import type { Driver } from '../drivers/driver.js';
import { ConnectedEnd, socketSpecOf } from './connected-end.js';
import type { Closing, EndSpec, SctpSendOptions } from './link-end.js';
import type { LinkSession, SessionOwner } from './session.js';

/** An end that peers connect to. It never opens a connection. */
export class ServerEnd extends ConnectedEnd {
  private readonly sessions = new Map<string, LinkSession>();
  private listener: Bound | undefined = undefined;
  /** Counts each time that listening stops, so that a listener which opens after a stop is closed again. */
  private stops = 0;
  private isClosed = false;
  private readonly retry = timerFor(() => this.resume());

  static async open(driver: Driver, spec: EndSpec): Promise<ServerEnd> {
    const end = new ServerEnd(driver, { ...spec });
    end.listener = await end.listen();
    end.spec.local = { ...spec.local, port: end.listener.local.port };
    return end;
  }

  send(message: Uint8Array, to: Address): void {
    this.sessionTo(to)?.send(message, to);
  }

  sendRaw(bytes: Uint8Array, to: Address, options: SctpSendOptions = {}): void {
    this.sessionTo(to)?.sendRaw(bytes, options);
  }

  connect(): void {}

  isUp(peer: Address): boolean {
    return this.sessions.get(formatAddress(peer))?.reaches(peer) ?? false;
  }

  drop(how: Closing): void {
    for (const session of this.sessions.values()) session.close(how);
    this.sessions.clear();
  }

  suspend(): void {
    this.stopListening();
    this.drop('abort');
  }

  resume(): void {
    if (this.listener || this.isClosed) return;
    const stops = ++this.stops;
    this.listen().then(
      (listener) => (stops === this.stops ? void (this.listener = listener) : listener.close()),
      (error: unknown) => {
        this.meter?.note('linkFault', `cannot listen again: ${reasonOf(error)}`);
        if (stops === this.stops) this.driver.timers.schedule(this.retry, clock() + this.spec.link.backOff.first);
      },
    );
  }

  close(): void {
    this.isClosed = true;
    this.stopListening();
    this.drop('orderly');
  }

  private listen(): Promise<Bound> {
    return this.driver.connector.listen(
      socketSpecOf(this.spec),
      (connection, now) => this.accept(connection, now),
      (code) => this.meter?.note('linkRefused', `cannot accept a connection: ${connectionFault(code)}`),
    );
  }

  private stopListening(): void {
    this.stops++;
    this.driver.timers.cancel(this.retry);
    this.listener?.close();
    this.listener = undefined;
  }

  private sessionTo(peer: Address): LinkSession | undefined {
    const session = this.sessions.get(formatAddress(peer));
    if (session?.isUp) return session;
    this.meter?.note('noLink', formatAddress(peer));
    return undefined;
  }

  private accept(connection: Connection, at: number): void {
    const { peer } = connection;
    const key = formatAddress(peer);
    const { maxLinks = Infinity } = this.spec;
    if (this.sessions.size >= maxLinks && !this.sessions.has(key)) {
      this.meter?.note('limitReached', `limits.memory allows ${maxLinks} connections: no room for another`);
      return connection.close('abort');
    }
    let isUp = false;
    let wasEverUp = false;
    const down = (reason: string, now: number): void => {
      if (!isUp) return;
      isUp = false;
      session.channel.note('linkLost', reason);
      this.watcher({ kind: 'down', peer, reason }, now);
    };
    const owner: SessionOwner = {
      received: (message, from, now) => this.receiver(message, from, now),
      up: (now) => {
        isUp = wasEverUp = true;
        session.channel.note('linkUp');
        this.watcher({ kind: 'up', peer, reason: '' }, now);
      },
      paused: down,
      ended: (reason, now) => {
        this.sessions.delete(key);
        if (!wasEverUp) session.channel.note('linkRefused', `${reason} before its ASP was active`);
        down(reason, now);
      },
      reachChanged: (event, now) => this.watcher(event, now),
    };
    // The close of this peer's previous connection may not have been read yet.
    this.sessions.get(key)?.channel.fail('the peer connected anew', at);
    const session = this.sessionOn(connection, owner, false);
    this.sessions.set(key, session);
    session.connected(at);
  }
}
