// What a driver gives of TCP and SCTP. It never calls a listener from within a call to itself.
import type { Address } from '../../support/address.js';
import type { SctpSettings } from '../link-settings.js';
import type { Closing } from '../links/link-end.js';

export interface SocketSpec {
  readonly protocol: 'tcp' | 'sctp';
  readonly local: Address;
  readonly otherIps: readonly string[];
  readonly sctp: SctpSettings & { streams: number };
}

export interface ConnectionListener {
  connected(now: number): void;
  /** The bytes are valid only during the call. With SCTP they are a part of one message, which ends if `isEnd`. */
  received(bytes: Uint8Array, now: number, stream: number, ppid: number, isEnd: boolean): void;
  /** There is room again, after a write that was not taken whole. */
  writable(): void;
  /** `code` is the system's, or EOF after an orderly close. */
  closed(code: string, now: number): void;
}

/** One TCP connection or SCTP association. */
export interface Connection {
  listener: ConnectionListener;
  readonly local: Address;
  readonly peer: Address;
  /** The outbound streams that were agreed. */
  readonly streams: number;
  /** Gives how many bytes were taken, which with SCTP is all or none. A failure comes later, as `closed`. */
  write(bytes: Uint8Array, stream: number, ppid: number): number;
  /** The listener hears nothing after this. */
  close(how: Closing): void;
}

export interface Bound {
  readonly local: Address;
  close(): void;
}

export interface Connector {
  /** Keeps an address from being given to anybody else, until it is closed. */
  reserve(spec: SocketSpec): Promise<Bound>;
  /** `peers` are the addresses of one peer, its primary first. It may throw the system's error. */
  dial(spec: SocketSpec, peers: readonly Address[]): Connection;
  /** `onError` hears the system's code when a connection could not be accepted. */
  listen(
    spec: SocketSpec,
    accept: (connection: Connection, now: number) => void,
    onError: (code: string) => void,
  ): Promise<Bound>;
}

/** The kernel grants at most net.core.somaxconn of this. */
export const BACKLOG = 65_535;
/** Below the kernel's default send buffer, which is what limits an SCTP message. No H.248 message comes near it. */
export const MAX_SCTP_MESSAGE = 128 * 1024;

/** A connection's listener until its owner sets one. */
export const NO_LISTENER: ConnectionListener = { connected() {}, received() {}, writable() {}, closed() {} };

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

// What to say when SCTP cannot be had.

export const NO_PORTABLE_SCTP =
  'SCTP and M3UA need the Linux driver, because Node itself has no SCTP. Leave out --driver portable, and driver in the profile';

/** `code` is what opening a socket failed with. */
export function noKernelSctp(code: string): string {
  if (code === 'EPERM' || code === 'EACCES')
    return `this process may not open SCTP sockets (${code}). Allow them in its seccomp, SELinux or AppArmor policy`;
  return (
    `this kernel has no SCTP (${code}). Load it with "sudo modprobe sctp", on the host if this is a container.\n` +
    'If the module is missing, install kernel-modules-extra (RHEL, Fedora) or linux-modules-extra-$(uname -r) (Ubuntu), ' +
    'and take it off any blacklist in /etc/modprobe.d. Or use tcp:// or udp://.'
  );
}
