// Linux's system calls and constants. They are the same on x64 and arm64, except where noted.
import { constants } from 'node:os';
import koffi from 'koffi';

const library = koffi.load('libc.so.6');

/** Pointers are passed as plain numbers, which is koffi's cheapest conversion. */
function declare(prototype: string): (...args: number[]) => number {
  return library.func(prototype) as (...args: number[]) => number;
}

export const libc = {
  socket: declare('int socket(int domain, int type, int protocol)'),
  bind: declare('int bind(int fd, uintptr_t address, uint32_t length)'),
  connect: declare('int connect(int fd, uintptr_t address, uint32_t length)'),
  listen: declare('int listen(int fd, int backlog)'),
  accept: declare('int accept4(int fd, uintptr_t address, uintptr_t length, int flags)'),
  getsockname: declare('int getsockname(int fd, uintptr_t address, uintptr_t length)'),
  setsockopt: declare('int setsockopt(int fd, int level, int name, uintptr_t value, uint32_t length)'),
  getsockopt: declare('int getsockopt(int fd, int level, int name, uintptr_t value, uintptr_t length)'),
  sendto: declare('int sendto(int fd, uintptr_t bytes, size_t size, int flags, uintptr_t address, uint32_t length)'),
  sendmsg: declare('int sendmsg(int fd, uintptr_t header, int flags)'),
  sendmmsg: declare('int sendmmsg(int fd, uintptr_t headers, uint32_t count, int flags)'),
  recv: declare('int recv(int fd, uintptr_t bytes, size_t size, int flags)'),
  recvmmsg: declare('int recvmmsg(int fd, uintptr_t headers, uint32_t count, int flags, uintptr_t timeout)'),
  epollCreate: declare('int epoll_create1(int flags)'),
  epollCtl: declare('int epoll_ctl(int epoll, int operation, int fd, uintptr_t event)'),
  epollWait: declare('int epoll_wait(int epoll, uintptr_t events, int count, int timeout)'),
  ppoll: declare('int ppoll(uintptr_t fds, size_t count, uintptr_t timeout, uintptr_t signals)'),
  prctl: declare('int prctl(int option, size_t a, size_t b, size_t c, size_t d)'),
  clockGetTime: declare('int clock_gettime(int clock, uintptr_t time)'),
  close: declare('int close(int fd)'),
  syscall: declare('int syscall(long number, long a, uintptr_t b, long c, long d, long e, long f)'),
  mmap: declare('intptr_t mmap(uintptr_t at, size_t size, int protection, int flags, int fd, long offset)'),
  munmap: declare('int munmap(uintptr_t at, size_t size)'),
};

export const enum Linux {
  AF_INET = 2,
  AF_INET6 = 10,
  SOCK_STREAM = 1,
  SOCK_DGRAM = 2,
  NONBLOCK = 0x800,
  CLOEXEC = 0x80000,
  SOL_SOCKET = 1,
  SO_REUSEADDR = 2,
  SO_ERROR = 4,
  SO_SNDBUF = 7,
  SO_RCVBUF = 8,
  SO_LINGER = 13,
  SO_REUSEPORT = 15,
  SO_BINDTODEVICE = 25,
  SO_SNDBUFFORCE = 32,
  SO_RCVBUFFORCE = 33,
  SO_TIMESTAMPNS = 35,
  SO_ATTACH_REUSEPORT_CBPF = 51,
  SO_MEMINFO = 55,
  SK_MEMINFO_DROPS = 8,
  IPPROTO_IP = 0,
  IP_PKTINFO = 8,
  IPPROTO_IPV6 = 41,
  IPV6_V6ONLY = 26,
  IPV6_RECVPKTINFO = 49,
  IPV6_PKTINFO = 50,
  IPPROTO_TCP = 6,
  TCP_NODELAY = 1,
  MSG_DONTWAIT = 0x40,
  MSG_EOR = 0x80,
  MSG_NOSIGNAL = 0x4000,
  EPOLL_CTL_ADD = 1,
  EPOLL_CTL_MOD = 3,
  POLLIN = 1,
  POLLOUT = 4,
  CLOCK_REALTIME = 0,
  PR_SET_TIMERSLACK = 29,
  PROT_READ_WRITE = 3,
  MAP_SHARED = 1,
  EAGAIN = 11,
}

/** struct mmsghdr, which starts with a struct msghdr. */
export const enum MsgHdr {
  name = 0,
  nameLength = 8,
  iov = 16,
  iovLength = 24,
  control = 32,
  controlLength = 40,
  flags = 48,
  transferred = 56,
  size = 64,
}

export const IOVEC_SIZE = 16;

/** struct cmsghdr */
const enum Control {
  level = 8,
  type = 12,
  data = 16,
}

/** Returns the offset of the data of the control message with this level and type, or -1. */
export function findControl(view: DataView, start: number, length: number, level: number, type: number): number {
  for (let at = start; at + Control.data <= start + length; at += (view.getUint32(at, true) + 7) & ~7) {
    if (view.getInt32(at + Control.level, true) === level && view.getInt32(at + Control.type, true) === type)
      return at + Control.data;
  }
  return -1;
}

/** Starts a control message with `size` bytes of data, and returns the offset of those. */
export function writeControlHeader(view: DataView, at: number, level: number, type: number, size: number): number {
  view.setUint32(at, Control.data + size, true);
  view.setInt32(at + Control.level, level, true);
  view.setInt32(at + Control.type, type, true);
  return at + Control.data;
}

/** Error names by errno. libuv lacks some, such as EINPROGRESS. If a number has two names, the first wins. */
const ERROR_CODES = new Map(
  Object.entries(constants.errno)
    .reverse()
    .map(([code, errno]) => [errno, code]),
);

export function errorCode(errno: number): string {
  return ERROR_CODES.get(errno) ?? `error ${errno}`;
}

/** Call this straight after the call that failed. */
export function lastErrno(): number {
  return koffi.errno();
}

export function lastErrorCode(): string {
  return errorCode(lastErrno());
}

/** Returns a call's result, or throws its error in the form of Node's own system errors. */
export function checked(result: number, call: string): number {
  if (result >= 0) return result;
  const code = lastErrorCode();
  throw Object.assign(new Error(`${call} failed with ${code}`), { code });
}

/** Writes an address or a size without making a BigInt, because this runs twice for each datagram. */
export function setUint64(view: DataView, at: number, value: number): void {
  view.setUint32(at, value, true);
  view.setUint32(at + 4, value / 2 ** 32, true);
}

/** Memory that JavaScript and the kernel share. The contents of an ArrayBuffer never move. */
export class NativeMemory {
  readonly buffer: ArrayBuffer;
  readonly bytes: Buffer;
  readonly view: DataView;
  readonly address: number;

  constructor(size: number) {
    this.buffer = new ArrayBuffer(size);
    this.bytes = Buffer.from(this.buffer);
    this.view = new DataView(this.buffer);
    this.address = Number(koffi.address(this.bytes));
  }

  setUint64(offset: number, value: number): void {
    setUint64(this.view, offset, value);
  }
}

/** Maps kernel memory. Accessing it after `unmap` crashes the process. */
export function mapShared(fd: number, offset: number, size: number): DataView {
  const address = checked(libc.mmap(0, size, Linux.PROT_READ_WRITE, Linux.MAP_SHARED, fd, offset), 'mmap');
  return new DataView(koffi.view(BigInt(address), size));
}

export function unmap({ buffer }: DataView): void {
  libc.munmap(Number(koffi.address(buffer)), buffer.byteLength);
}
