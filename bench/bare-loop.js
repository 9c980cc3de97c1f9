// The least that a generator could do: one socket a gateway, one fixed request, and no look at what comes back.
//
//   node bench/bare-loop.js ENCODING PORT SOCKETS RATE|max FROM_EPOCH_MS WINDOW_MS WINDOWS
import { encode, decode } from '../dist/index.js';
import { libc, NativeMemory } from '../dist/net/drivers/linux/libc.js';
import { Poller } from '../dist/net/drivers/linux/poller.js';
import { bind, openSocket, SocketAddress } from '../dist/net/drivers/linux/sockets.js';
import { clock } from '../dist/support/clock.js';

const SOCK_DGRAM = 2;

const [encoding, ...numbers] = process.argv.slice(2);
const [port, count, rate, from, windowMs, windows] = numbers.map(Number);

const registration = '!/1 [127.0.0.1]:40000 T=123456789{C=-{SC=ROOT{SV{MT=RS,RE="901",V=1,PF=threegbicsn/2}}}}';
const bytes = encode(decode(Buffer.from(registration)), encoding);
const [request, reply] = [new NativeMemory(bytes.length), new NativeMemory(2048)];
request.bytes.set(bytes);
const target = new SocketAddress();
target.set({ ip: '127.0.0.1', port });

const poller = new Poller();
const sockets = Array.from({ length: count }, () => openSocket('127.0.0.1', SOCK_DGRAM, 0));
for (const fd of sockets) {
  bind(fd, { ip: '127.0.0.1', port: 0 });
  poller.add(fd);
}
const send = (fd) => libc.sendto(fd, request.address, bytes.length, 0, target.address, target.size);

function run(length) {
  const lags = new Float64Array(rate ? Math.ceil((rate * length) / 1000) + 1 : 0);
  const [start, cpu] = [clock(), process.cpuUsage()];
  let [answered, sent] = [0, 0];
  for (let now = start; now < start + length; now = clock()) {
    const ready = poller.poll();
    for (let index = 0; index < ready; index++) {
      if (libc.recv(poller.ready(index), reply.address, 2048, 0) > 0) answered++;
      if (!rate) send(poller.ready(index));
    }
    let due = Infinity;
    while (rate && (due = start + (1000 * sent) / rate) <= now) {
      lags[sent] = clock() - due;
      send(sockets[sent++ % count]);
    }
    const wait = ready > 0 ? 0 : Math.min(due - clock(), 50);
    if (wait > 0) poller.sleep(wait);
  }
  const { user, system } = process.cpuUsage(cpu);
  return { rate: (1000 * answered) / length, cpuUs: (user + system) / answered, lags };
}

if (!rate) sockets.forEach(send);
// In pieces, so that the measured call runs in optimised code from its start.
while (Date.now() < from) run(Math.min(from - Date.now(), 300));
const { lags, ...cost } = run(windows * windowMs);
const each = Math.floor(lags.length / windows);
const p99 = (window) => lags.subarray(window * each, (window + 1) * each).sort()[Math.floor(0.99 * each)];
console.log(JSON.stringify({ ...cost, lagsUs: Array.from({ length: windows }, (_, window) => 1000 * p99(window)) }));
