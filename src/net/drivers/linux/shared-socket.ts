// UDP sockets that serve many addresses. Each is bound to every address of the host, and IP_PKTINFO names ours in each
// datagram. The main thread opens them, because the sockets of one port must join it in a known order.
import { parseIp4, parseIp6 } from '../../../h248/ip-address.js';
import { isIp6, type Address } from '../../../support/address.js';
import { ignore } from '../../../support/ignore.js';
import { BUSY_RECEIVE_BUFFER, type Receiver, type UdpSocket } from '../driver.js';
import type { Incoming, ReadableSocket } from './incoming.js';
import { libc, Linux, NativeMemory, writeControlHeader } from './libc.js';
import type { Outgoing, PacketSource } from './outgoing.js';
import { bind, closingOnError, getOption, openSocket, setIntOption, setOption } from './sockets.js';
import { askForTimestamps } from './timestamps.js';

/** struct in_pktinfo and struct in6_pktinfo */
const enum PacketInfo {
  source = 4,
  destination = 8,
  size = 12,
  size6 = 20,
}

/** The last 32 bits of an address. They must differ among the addresses of a port. */
export function keyOf(ip: string): number {
  return isIp6(ip) ? parseIp6(ip)!.readUInt32BE(12) : parseIp4(ip);
}

/** One address of a shared socket. */
class Member implements UdpSocket, PacketSource {
  receiver: Receiver = ignore;
  readonly key: number;
  readonly ip6: Buffer | undefined;

  constructor(
    private readonly socket: SharedSocket,
    readonly local: Address,
  ) {
    this.key = keyOf(local.ip) | 0;
    this.ip6 = isIp6(local.ip) ? parseIp6(local.ip) : undefined;
  }

  send(bytes: Uint8Array, to: Address): void {
    this.socket.outgoing.send(this.socket.fd, bytes, to, this);
  }

  writeControl(view: DataView, at: number): number {
    const { ip6 } = this;
    if (!ip6) {
      const data = writeControlHeader(view, at, Linux.IPPROTO_IP, Linux.IP_PKTINFO, PacketInfo.size);
      view.setInt32(data, 0);
      view.setInt32(data + PacketInfo.source, this.key);
      return data + PacketInfo.size - at;
    }
    const data = writeControlHeader(view, at, Linux.IPPROTO_IPV6, Linux.IPV6_PKTINFO, PacketInfo.size6);
    for (let word = 0; word < PacketInfo.size6; word += 4)
      view.setInt32(data + word, word < 16 ? ip6.readInt32BE(word) : 0);
    return data + PacketInfo.size6 - at;
  }

  close(): void {
    this.socket.members.delete(this.key);
  }
}

/** A worker's use of a socket that `openShared` has opened. A datagram to any other address is discarded. */
export class SharedSocket implements ReadableSocket {
  readonly isOpen = true;
  readonly isBusy = true;
  readonly members = new Map<number, Member>();

  constructor(
    readonly outgoing: Outgoing,
    readonly fd: number,
    private readonly bound: Address,
    private readonly isIp6 = bound.ip === '::',
  ) {}

  join(ip: string): UdpSocket {
    const member = new Member(this, { ip, port: this.bound.port });
    this.members.set(member.key, member);
    return member;
  }

  take(read: Incoming, result: number, now: number): void {
    if (result >= 0) this.addressee(read)?.receiver(read.bytes(result), read.source(), now);
  }

  /** The descriptor stays open, since it belongs to the main thread. */
  close(): void {
    this.members.clear();
  }

  private addressee(read: Incoming): Member | undefined {
    const { view, bytes } = read.controls;
    const at = this.isIp6
      ? read.findControl(Linux.IPPROTO_IPV6, Linux.IPV6_PKTINFO)
      : read.findControl(Linux.IPPROTO_IP, Linux.IP_PKTINFO);
    if (at < 0) return undefined;
    if (!this.isIp6) return this.members.get(view.getInt32(at + PacketInfo.destination));
    const member = this.members.get(view.getInt32(at + 12));
    return member?.ip6!.compare(bytes, at, at + 16) === 0 ? member : undefined;
  }
}

/** Classic BPF (linux/filter.h). */
const enum Bpf {
  loadWord = 0x20,
  jumpIfAbove = 0x25,
  add = 0x04,
  subtract = 0x14,
  multiply = 0x24,
  divide = 0x34,
  modulo = 0x94,
  returnResult = 0x16,
  returnConstant = 0x06,
  /** The offsets of the last 32 bits of the destination address. */
  destination = -0x100000 + 16,
  destination6 = -0x100000 + 36,
}

/** Names the socket, by its position among those of the port, that is to get the datagrams for an address. */
export interface Steered {
  readonly key: number;
  readonly socket: number;
}

type Instruction = [code: Bpf, operand: number, skipIfTrue?: number];

/** Evenly spaced addresses that take the sockets in turn need one formula, so a range of any size is a few instructions. */
function steeringProgram(addresses: readonly Steered[], sockets: number, isIp6: boolean): Instruction[] {
  const sorted = addresses.toSorted((a, b) => a.key - b.key);
  const program: Instruction[] = [[Bpf.loadWord, isIp6 ? Bpf.destination6 : Bpf.destination]];
  const gapAfter = (at: number): number => sorted[at + 1]!.key - sorted[at]!.key;
  const turnAfter = (at: number): number => (sorted[at + 1]!.socket - sorted[at]!.socket + sockets) % sockets;
  for (let first = 0, last = 0; first < sorted.length; first = ++last) {
    const [gap, turn] = first + 1 < sorted.length ? [gapAfter(first), turnAfter(first)] : [1, 0];
    while (last + 1 < sorted.length && gapAfter(last) === gap && turnAfter(last) === turn) last++;
    const formula: Instruction[] = [
      [Bpf.subtract, sorted[first]!.key],
      [Bpf.divide, gap],
      [Bpf.modulo, sockets],
      [Bpf.multiply, turn],
      [Bpf.add, sorted[first]!.socket],
      [Bpf.modulo, sockets],
      [Bpf.returnResult, 0],
    ];
    program.push([Bpf.jumpIfAbove, sorted[last]!.key, formula.length], ...formula);
  }
  return [...program, [Bpf.returnConstant, 0]];
}

const INSTRUCTION_SIZE = 8;
const MAX_INSTRUCTIONS = 4096;

function steer(fd: number, program: readonly Instruction[]): void {
  const code = new NativeMemory(program.length * INSTRUCTION_SIZE);
  program.forEach(([operation, operand, skipIfTrue = 0], index) => {
    code.view.setUint16(index * INSTRUCTION_SIZE, operation, true);
    code.view.setUint8(index * INSTRUCTION_SIZE + 2, skipIfTrue);
    code.view.setUint32(index * INSTRUCTION_SIZE + 4, operand, true);
  });
  try {
    if (program.length > MAX_INSTRUCTIONS) throw new RangeError();
    setOption(fd, Linux.SOL_SOCKET, Linux.SO_ATTACH_REUSEPORT_CBPF, 16, (view) => {
      view.setUint16(0, program.length, true);
      view.setBigUint64(8, BigInt(code.address), true);
    });
  } catch {
    throw new Error('the addresses are too scattered for the kernel to sort among several sockets');
  }
}

/** Asks for large buffers. Only a privileged process may exceed net.core.rmem_max and wmem_max. */
function enlargeBuffers(fd: number): void {
  for (const [forced, plain] of [
    [Linux.SO_RCVBUFFORCE, Linux.SO_RCVBUF],
    [Linux.SO_SNDBUFFORCE, Linux.SO_SNDBUF],
  ] as const) {
    try {
      setIntOption(fd, Linux.SOL_SOCKET, forced, BUSY_RECEIVE_BUFFER);
    } catch {
      setIntOption(fd, Linux.SOL_SOCKET, plain, BUSY_RECEIVE_BUFFER);
    }
  }
}

/** The size of the receive buffer that a shared socket gets. */
export function sharedBufferBytes(): number {
  const fd = openSocket('0.0.0.0', Linux.SOCK_DGRAM, 0);
  closingOnError(fd, () => enlargeBuffers(fd));
  const size = getOption(fd, Linux.SOL_SOCKET, Linux.SO_RCVBUF, 4)?.getInt32(0, true);
  libc.close(fd);
  return size ?? BUSY_RECEIVE_BUFFER;
}

export interface SharedPort {
  readonly isIp6: boolean;
  /** Port 0 takes a free one. */
  readonly port: number;
  /** The sockets hear only what comes through the loopback interface. */
  readonly isLoopbackOnly: boolean;
}

function openOne({ isIp6, port, isLoopbackOnly }: SharedPort, isJoining: boolean): { fd: number; port: number } {
  const ip = isIp6 ? '::' : '0.0.0.0';
  const fd = openSocket(ip, Linux.SOCK_DGRAM, 0);
  return closingOnError(fd, () => {
    // This comes before the bind, so that there is no moment in which the socket hears the network.
    if (isLoopbackOnly)
      setOption(fd, Linux.SOL_SOCKET, Linux.SO_BINDTODEVICE, 2, (view) =>
        view.setUint16(0, Buffer.from('lo').readUInt16BE()),
      );
    if (isIp6) setIntOption(fd, Linux.IPPROTO_IPV6, Linux.IPV6_V6ONLY, 1);
    if (isIp6) setIntOption(fd, Linux.IPPROTO_IPV6, Linux.IPV6_RECVPKTINFO, 1);
    else setIntOption(fd, Linux.IPPROTO_IP, Linux.IP_PKTINFO, 1);
    if (isJoining) setIntOption(fd, Linux.SOL_SOCKET, Linux.SO_REUSEPORT, 1);
    enlargeBuffers(fd);
    askForTimestamps(fd);
    return { fd, port: bind(fd, { ip, port }).port };
  });
}

export function closeShared(fds: readonly number[]): void {
  for (const fd of fds) libc.close(fd);
}

/** Opens `count` sockets on one port. Throws if any other socket has that port, on whatever address. */
export function openShared(
  spec: SharedPort,
  count: number,
  addresses: readonly Steered[],
): { fds: number[]; port: number } {
  const { fd, port } = openOne(spec, false);
  if (count === 1) return { fds: [fd], port };
  libc.close(fd);
  const fds: number[] = [];
  try {
    while (fds.length < count) fds.push(openOne({ ...spec, port }, true).fd);
    steer(fds[0]!, steeringProgram(addresses, count, spec.isIp6));
    return { fds, port };
  } catch (error) {
    closeShared(fds);
    throw error;
  }
}
