import type { Address } from '../../support/address.js';
import { ignore } from '../../support/ignore.js';
import type { Connection, SocketSpec } from '../drivers/connection.js';
import type { Driver, Receiver } from '../drivers/driver.js';
import { M3uaSession } from '../m3ua/m3ua-session.js';
import { isOverSctp, TRAITS, type Transport } from '../transport.js';
import { frameFor } from './framing.js';
import type { Closing, EndSpec, SctpSendOptions, LinkEnd, LinkMeter } from './link-end.js';
import { SctpSession, TcpSession, type LinkSession, type SessionOwner } from './session.js';

export function socketSpecOf({ transport, local, otherIps, isPooled, link: { sctp } }: EndSpec): SocketSpec {
  const isSctp = isOverSctp(transport);
  const streams = sctp.streams ?? Math.max(sctp.stream ?? 0, TRAITS[transport].firstStream) + 1;
  return {
    protocol: isSctp ? 'sctp' : 'tcp',
    local,
    otherIps: isSctp ? [...new Set(otherIps ?? sctp.localAddresses)].filter((ip) => ip !== local.ip) : [],
    sctp: { ...sctp, streams },
    isPooled,
  };
}

/** The base of client and server ends on transports with connections. */
export abstract class ConnectedEnd implements LinkEnd {
  receiver: Receiver = ignore;
  watcher: LinkEnd['watcher'] = ignore;

  constructor(
    readonly driver: Driver,
    readonly spec: EndSpec,
  ) {}

  get transport(): Transport {
    return this.spec.transport;
  }

  get meter(): LinkMeter | undefined {
    return this.spec.meter ?? this.driver.meter;
  }

  get local(): Address {
    return this.spec.local;
  }

  abstract send(message: Uint8Array, to: Address): void;
  abstract sendRaw(bytes: Uint8Array, to: Address, options?: SctpSendOptions): void;
  abstract connect(to: Address): void;
  abstract isUp(peer: Address): boolean;
  abstract drop(how: Closing): void;
  abstract close(): void;

  frame(message: Uint8Array, to: Address): Uint8Array {
    return frameFor(this.spec, message, to);
  }

  sessionOn(connection: Connection, owner: SessionOwner, isClient: boolean): LinkSession {
    const { driver, spec } = this;
    const { protocol, framing } = TRAITS[spec.transport];
    if (framing === 'm3ua') return new M3uaSession(driver, spec, connection, owner, isClient);
    return new (protocol === 'tcp' ? TcpSession : SctpSession)(driver, spec, connection, owner);
  }
}
