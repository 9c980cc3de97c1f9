// A driver's TCP and SCTP interface. From inside one of these methods, a driver calls only a listener's `returned`.
import type { Address } from '../../support/address.js';
import type { SctpSettings } from '../link-settings.js';
import type { Closing } from '../links/link-end.js';

export interface SocketSpec {
  readonly protocol: 'tcp' | 'sctp';
  readonly local: Address;
  readonly otherIps: readonly string[];
  readonly sctp: SctpSettings & { streams: number };
  /** Other workers listen on the same port, and the kernel divides the peers among them. */
  readonly isPooled?: boolean;
}

export interface ConnectionListener {
  connected(now: number): void;
  /** The bytes are valid only during the call. On SCTP they are part of one message, and `isEnd` marks the last. */
  received(bytes: Uint8Array, now: number, stream: number, ppid: number, isEnd: boolean): void;
  /** The peer has restarted the SCTP association, which stays open (RFC 9260 5.2.4). */
  restarted?(now: number): void;
  /** Gives back what the send buffer had no room for, of a message that was held. The bytes are valid only during the call. */
  returned(bytes: Uint8Array, stream: number, ppid: number): void;
  /** The send buffer has room again after a partial write. */
  writable(): void;
  /** `code` is the system's error code, or EOF after an orderly close. */
  closed(code: string, now: number): void;
}

/** One TCP connection or SCTP association. */
export interface Connection {
  listener: ConnectionListener;
  readonly local: Address;
  readonly peer: Address;
  /** The number of outbound streams that were negotiated. */
  readonly streams: number;
  /** Returns the number of bytes written: on SCTP all or none. A failure is reported later, through `closed`. */
  write(bytes: Uint8Array, stream: number, ppid: number): number;
  /** Takes a whole message, to be written with the driver's current batch. If it returns false, use `write`. */
  hold?(bytes: Uint8Array, stream: number, ppid: number): boolean;
  /** The listener is not called after this. */
  close(how: Closing): void;
}

export interface Bound {
  readonly local: Address;
  close(): void;
}

export interface Connector {
  /** Binds an address so that nothing else can take it. */
  reserve(spec: SocketSpec): Promise<Bound>;
  /** `peers` are the addresses of one peer, primary first. Throws if the system refuses at once. */
  dial(spec: SocketSpec, peers: readonly Address[]): Connection;
  /** `onError` gets the system's error code when a connection cannot be accepted. */
  listen(
    spec: SocketSpec,
    accept: (connection: Connection, now: number) => void,
    onError: (code: string) => void,
  ): Promise<Bound>;
}

/** The kernel caps this at net.core.somaxconn. */
export const BACKLOG = 65_535;
/** An SCTP message must fit the kernel's default send buffer. H.248 messages are far smaller than this. */
export const MAX_SCTP_MESSAGE = 128 * 1024;

export const NO_LISTENER: ConnectionListener = {
  connected() {},
  received() {},
  returned() {},
  writable() {},
  closed() {},
};

export const CLOSED_BY_PEER = 'the peer closed the connection';

const REASONS: Readonly<Record<string, string>> = {
  EOF: CLOSED_BY_PEER,
  ECONNREFUSED: 'the connection was refused',
  ECONNRESET: 'the peer aborted the connection',
  EPIPE: 'the peer aborted the connection',
  ECONNABORTED: 'the connection was aborted',
  ETIMEDOUT: 'the peer stopped acknowledging',
  EHOSTUNREACH: 'the host cannot be reached',
  ENETUNREACH: 'there is no route to that network',
  ENOPROTOOPT: 'that host does not have the protocol',
  EADDRINUSE: 'our own port is in use',
  EADDRNOTAVAIL: 'our own address and port are not available',
  EMFILE: 'too many open files; raise the limit with "ulimit -n"',
};

export function connectionFault(code: string): string {
  return REASONS[code] ?? `the connection failed with ${code}`;
}

export const NO_PORTABLE_SCTP =
  'SCTP and M3UA need the Linux driver, because Node itself has no SCTP. Leave out --driver portable, and driver in the profile';

/** `code` is the error from opening an SCTP socket. */
export function noKernelSctp(code: string): string {
  if (code === 'EPERM' || code === 'EACCES')
    return `this process may not open SCTP sockets (${code}). Allow them in its seccomp, SELinux or AppArmor policy`;
  return (
    `this kernel has no SCTP (${code}). Load it with "sudo modprobe sctp", on the host if this is a container.\n` +
    'If the module is missing, install kernel-modules-extra (RHEL, Fedora) or linux-modules-extra-$(uname -r) (Ubuntu), ' +
    'and take it off any blacklist in /etc/modprobe.d. Or use tcp:// or udp://.'
  );
}
