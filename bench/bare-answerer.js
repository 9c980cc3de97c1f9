// The least that an MSC Server could do: two calls for each batch, no timestamps, and no protocol. It turns a request in
// compact text into its reply where it lies, by keeping it up to the name of the termination. It prints its port.
//
//   node bench/bare-answerer.js SECONDS
import koffi from 'koffi';
import { BUSY_RECEIVE_BUFFER } from '../dist/net/drivers/driver.js';
import { libc, NativeMemory } from '../dist/net/drivers/linux/libc.js';
import { Poller } from '../dist/net/drivers/linux/poller.js';
import { bind, openSocket, setIntOption, SOCKADDR_SIZE } from '../dist/net/drivers/linux/sockets.js';
import { clock } from '../dist/support/clock.js';

const [SOCK_DGRAM, SOL_SOCKET, SO_RCVBUF] = [2, 1, 8];
const [BATCH, SLOT_SIZE] = [64, 2048 + 64];
/** struct mmsghdr and struct iovec */
const HEADER = { name: 0, nameLength: 8, iov: 16, iovLength: 24, received: 56, size: 64 };
const IOVEC = { base: 0, length: 8, size: 16 };
const [EQUALS, OPEN, CLOSE, REPLY] = Buffer.from('={}P');

const sendmmsg = koffi.load('libc.so.6').func('int sendmmsg(int fd, uintptr_t headers, uint32_t count, int flags)');

const [headers, vectors, sources, slots] = [HEADER.size, IOVEC.size, SOCKADDR_SIZE, SLOT_SIZE].map(
  (size) => new NativeMemory(BATCH * size),
);
const setLength = (slot, length) => vectors.view.setUint32(slot * IOVEC.size + IOVEC.length, length, true);
for (let slot = 0; slot < BATCH; slot++) {
  headers.setUint64(slot * HEADER.size + HEADER.name, sources.address + slot * SOCKADDR_SIZE);
  headers.setUint64(slot * HEADER.size + HEADER.nameLength, SOCKADDR_SIZE);
  headers.setUint64(slot * HEADER.size + HEADER.iov, vectors.address + slot * IOVEC.size);
  headers.setUint64(slot * HEADER.size + HEADER.iovLength, 1);
  vectors.setUint64(slot * IOVEC.size + IOVEC.base, slots.address + slot * SLOT_SIZE);
  setLength(slot, SLOT_SIZE);
}

/** From `T=1{C=-{N=ROOT{...}}}` to `P=1{C=-{N=ROOT}}`. */
function answer(slot) {
  const { bytes } = slots;
  const start = slot * SLOT_SIZE;
  const end = start + headers.view.getUint32(slot * HEADER.size + HEADER.received, true);
  let at = start;
  while (at < end && bytes[at] !== EQUALS) at++;
  bytes[at - 1] = REPLY;
  for (let opened = 0; at < end && opened < 3; at++) if (bytes[at] === OPEN) opened++;
  bytes[at - 1] = bytes[at] = CLOSE;
  setLength(slot, at + 1 - start);
}

const fd = openSocket('127.0.0.1', SOCK_DGRAM, 0);
setIntOption(fd, SOL_SOCKET, SO_RCVBUF, BUSY_RECEIVE_BUFFER);
console.log(bind(fd, { ip: '127.0.0.1', port: 0 }).port);
const poller = new Poller();
poller.add(fd);
for (const end = clock() + 1000 * process.argv[2]; clock() < end;) {
  const count = libc.recvmmsg(fd, headers.address, BATCH, 0, 0);
  for (let slot = 0; slot < count; slot++) answer(slot);
  if (count > 0) sendmmsg(fd, headers.address, count, 0);
  else poller.sleep(50);
  for (let slot = 0; slot < count; slot++) setLength(slot, SLOT_SIZE);
}
