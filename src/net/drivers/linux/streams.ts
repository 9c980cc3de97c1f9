import { clock } from '../../../support/clock.js';
import { MAX_SCTP_MESSAGE } from '../connection.js';
import { libc, Linux, MsgHdr, NativeMemory } from './libc.js';
import { Sctp } from './sctp.js';
import { findControl, type ReceiveTimestamps } from './timestamps.js';

const READ_SIZE = 65_536;

/** The offsets of the iovec and the control messages, which follow the msghdr. */
const enum Layout {
  vector = 64,
  vectorLength = 72,
  message = 80,
  messageLevel = 88,
  messageType = 92,
  /** In struct sctp_sndinfo. */
  stream = 96,
  sentPpid = 100,
  size = 176,
}

const SNDINFO_MESSAGE_SIZE = 32;
/** In struct sctp_rcvinfo, which starts with the stream. */
const RECEIVED_PPID = 8;

function headerFor(data: NativeMemory, controlLength: number): NativeMemory {
  const header = new NativeMemory(Layout.size);
  header.setUint64(MsgHdr.iov, header.address + Layout.vector);
  header.setUint64(MsgHdr.iovLength, 1);
  header.setUint64(MsgHdr.control, header.address + Layout.message);
  header.setUint64(MsgHdr.controlLength, controlLength);
  header.setUint64(Layout.vector, data.address);
  header.setUint64(Layout.vectorLength, data.bytes.length);
  return header;
}

/** Reads and writes connections through one thread's buffers. Methods return the system call's result. */
export class Streams {
  /** These describe the last read. All but `readAt` are for SCTP. */
  readAt = 0;
  stream = 0;
  ppid = 0;
  isEnd = false;
  private readonly incoming = new NativeMemory(READ_SIZE);
  private readonly outgoing = new NativeMemory(MAX_SCTP_MESSAGE);
  private readonly reading = headerFor(this.incoming, 0);
  private readonly writing = headerFor(this.outgoing, SNDINFO_MESSAGE_SIZE);

  constructor(private readonly timestamps: ReceiveTimestamps) {
    this.writing.setUint64(Layout.message, SNDINFO_MESSAGE_SIZE);
    this.writing.view.setInt32(Layout.messageLevel, Sctp.PROTOCOL, true);
    this.writing.view.setInt32(Layout.messageType, Sctp.SNDINFO, true);
  }

  bytesRead(length: number): Uint8Array {
    return new Uint8Array(this.incoming.buffer, 0, length);
  }

  writeTcp(fd: number, bytes: Uint8Array): number {
    const piece = bytes.length > MAX_SCTP_MESSAGE ? bytes.subarray(0, MAX_SCTP_MESSAGE) : bytes;
    this.outgoing.bytes.set(piece);
    return libc.sendto(fd, this.outgoing.address, piece.length, Linux.MSG_NOSIGNAL, 0, 0);
  }

  read(fd: number): number {
    const { view, address } = this.reading;
    view.setUint32(MsgHdr.controlLength, Layout.size - Layout.message, true);
    const length = libc.recvmsg(fd, address, 0);
    if (length <= 0) return length;
    const controlLength = view.getUint32(MsgHdr.controlLength, true);
    this.timestamps.read(view, Layout.message, controlLength, (this.readAt = clock()));
    const info = findControl(view, Layout.message, controlLength, Sctp.PROTOCOL, Sctp.RCVINFO);
    this.stream = info < 0 ? 0 : view.getUint16(info, true);
    this.ppid = info < 0 ? 0 : view.getUint32(info + RECEIVED_PPID);
    this.isEnd = (view.getInt32(MsgHdr.flags, true) & Linux.MSG_EOR) !== 0;
    return length;
  }

  /** Only the PPID is in network order, because the kernel does not convert it. */
  writeSctp(fd: number, bytes: Uint8Array, stream: number, ppid: number): number {
    const { view, address } = this.writing;
    this.outgoing.bytes.set(bytes);
    view.setUint32(Layout.vectorLength, bytes.length, true);
    view.setUint16(Layout.stream, stream, true);
    view.setUint32(Layout.sentPpid, ppid);
    return libc.sendmsg(fd, address, Linux.MSG_NOSIGNAL);
  }
}
