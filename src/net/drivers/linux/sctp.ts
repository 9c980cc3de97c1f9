// The kernel's SCTP, with one socket for each association (RFC 6458 section 4). Layouts follow linux/sctp.h.
import type { Address } from '../../../support/address.js';
import { codeOf, UsageError } from '../../../support/usage-error.js';
import { noKernelSctp, type SocketSpec } from '../connection.js';
import { libc, Linux, writeControlHeader } from './libc.js';
import { getOption, openSocket, setAddressesOption, setIntOption, setOption } from './sockets.js';

export const enum Sctp {
  PROTOCOL = 132,
  RTOINFO = 0,
  ASSOCINFO = 1,
  INITMSG = 2,
  NODELAY = 3,
  PEER_ADDR_PARAMS = 9,
  EVENTS = 11,
  STATUS = 14,
  RECVRCVINFO = 32,
  BINDX_ADD = 100,
  CONNECTX = 110,
  /** The types of control message. */
  SNDINFO = 2,
  RCVINFO = 3,
  /** The flag of a read that holds a notification, and not data. */
  MSG_NOTIFICATION = 0x8000,
}

/** struct sctp_paddrparams */
const enum Path {
  heartbeat = 132,
  flags = 146,
  size = 156,
  HB_ENABLE = 1,
  HB_DISABLE = 2,
}

const STATUS_SIZE = 176;
const STATUS_OUTBOUND_STREAMS = 18;
const KERNEL_RTO = { min: 1000, initial: 3000, max: 60_000 };
const UNSUPPORTED = ['EPROTONOSUPPORT', 'ESOCKTNOSUPPORT', 'EINVAL', 'EPERM', 'EACCES'];

export function openSctpSocket(ip: string): number {
  try {
    return openSocket(ip, Linux.SOCK_STREAM, Sctp.PROTOCOL);
  } catch (error) {
    const code = codeOf(error) ?? '';
    throw UNSUPPORTED.includes(code) ? new UsageError(noKernelSctp(code)) : error;
  }
}

/** Throws a UsageError that says what to do, unless the kernel has SCTP. */
export function checkKernelSctp(): void {
  libc.close(openSctpSocket('127.0.0.1'));
}

/** An accepted association inherits these options from its listener. */
export function configureSctp(
  fd: number,
  { streams, heartbeat, rtoMin, rtoMax, maxRetransmissions }: SocketSpec['sctp'],
): void {
  const set = (name: Sctp, size: number, fill: (view: DataView) => void): void =>
    setOption(fd, Sctp.PROTOCOL, name, size, fill);
  setIntOption(fd, Sctp.PROTOCOL, Sctp.NODELAY, 1);
  setIntOption(fd, Sctp.PROTOCOL, Sctp.RECVRCVINFO, 1);
  // The second flag of struct sctp_event_subscribe asks for the changes of the association.
  set(Sctp.EVENTS, 2, (view) => view.setUint16(0, 1));
  set(Sctp.INITMSG, 8, (view) => view.setUint16(0, streams, true));
  if (maxRetransmissions !== undefined) set(Sctp.ASSOCINFO, 20, (view) => view.setUint16(4, maxRetransmissions, true));
  if (rtoMin !== undefined || rtoMax !== undefined) {
    const min = rtoMin ?? Math.min(KERNEL_RTO.min, rtoMax!);
    const max = rtoMax ?? Math.max(KERNEL_RTO.max, min);
    const initial = Math.max(min, Math.min(KERNEL_RTO.initial, max));
    set(Sctp.RTOINFO, 16, (view) =>
      [initial, max, min].forEach((ms, index) => view.setUint32(4 + 4 * index, ms, true)),
    );
  }
  if (heartbeat !== undefined) {
    set(Sctp.PEER_ADDR_PARAMS, Path.size, (view) => {
      view.setUint32(Path.heartbeat, heartbeat, true);
      view.setUint32(Path.flags, heartbeat > 0 ? Path.HB_ENABLE : Path.HB_DISABLE, true);
    });
  }
}

/** Tells whether a notification, a struct sctp_assoc_change, has the state SCTP_RESTART. */
export function isRestart(notification: Uint8Array): boolean {
  return notification[0] === 0x01 && notification[1] === 0x80 && notification[8] === 2;
}

const SNDINFO_SIZE = 16;

/** Writes a struct sctp_sndinfo as a control message, and returns its size. The kernel does not convert the PPID. */
export function writeSndinfo(view: DataView, at: number, stream: number, ppid: number): number {
  const data = writeControlHeader(view, at, Sctp.PROTOCOL, Sctp.SNDINFO, SNDINFO_SIZE);
  view.setUint32(data, stream, true);
  view.setUint32(data + 4, ppid);
  view.setFloat64(data + 8, 0);
  return data + SNDINFO_SIZE - at;
}

export function bindMore(fd: number, addresses: readonly Address[]): void {
  if (addresses.length > 0) setAddressesOption(fd, Sctp.PROTOCOL, Sctp.BINDX_ADD, addresses);
}

export function connectToAny(fd: number, peers: readonly Address[]): void {
  setAddressesOption(fd, Sctp.PROTOCOL, Sctp.CONNECTX, peers);
}

export function outboundStreams(fd: number): number {
  return getOption(fd, Sctp.PROTOCOL, Sctp.STATUS, STATUS_SIZE)?.getUint16(STATUS_OUTBOUND_STREAMS, true) || 1;
}
