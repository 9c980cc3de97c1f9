// node server.js URL [BUG]: the reference MSC Server on loopback, which audits and makes calls, with one bug planted.
import { createSocket } from 'node:dgram';
import { openSync } from 'node:fs';
import { createServer } from 'node:net';
import { DEFAULT_MSC_SETTINGS, MscServer, offerCalls } from '../surface/msc.js';
import { DEFAULT_SETTINGS, TransactionLayer } from '../surface/transaction.js';
import { seededRandom } from '../surface/support.js';
import { CALL_RATE, plant, SETTINGS } from './plant.js';

const LIFETIME = 120_000;
const HOST = '127.0.0.1';
const { protocol, port } = new URL(process.argv[2]);

Error.stackTraceLimit = 4;
let transmit;
const layer = new TransactionLayer(DEFAULT_SETTINGS, seededRandom(process.pid), { note() {} });
const link = { send: (view, to) => transmit(Buffer.from(view), to) };
const server = new MscServer(layer, { kind: 'device', name: 'planted' }, link, {
  ...DEFAULT_MSC_SETTINGS,
  ...SETTINGS,
});
const block = (duration) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, Math.min(duration, LIFETIME));
const leaked = [];
const { hooks, admits } = plant(process.argv[3], server, {
  block,
  burn(duration) {
    for (const start = process.cpuUsage(); process.cpuUsage(start).user < 1000 * duration;) Array(1000).fill(0).join();
  },
  leak: (size) => leaked.push(Buffer.alloc(size, 1)),
  openFile: () => openSync('/dev/null'),
  log: console.error,
});
const receive = (bytes, from) => admits(bytes, from) && server.receive(bytes, from, performance.now());

function listenOnUdp() {
  const socket = createSocket({ type: 'udp4', recvBufferSize: 1 << 22 });
  socket.on('message', (bytes, { address, port }) => receive(bytes, { ip: address, port }));
  transmit = (bytes, to) => socket.send(bytes, to.port, to.ip, () => {});
  socket.bind(Number(port), HOST);
}

function listenOnTcp() {
  const sockets = new Map();
  transmit = (bytes, to) => {
    const length = bytes.length + 4;
    if (length <= 0xffff) sockets.get(to.port)?.write(Buffer.concat([Buffer.of(3, 0, length >> 8, length), bytes]));
  };
  createServer({ noDelay: true }, (socket) => {
    const from = { ip: socket.remoteAddress, port: socket.remotePort };
    let rest = Buffer.alloc(0);
    sockets.set(from.port, socket);
    socket.on('error', () => {});
    socket.on('close', () => {
      if (sockets.get(from.port) === socket) sockets.delete(from.port);
      hooks.closed?.(rest);
    });
    socket.on('data', (chunk) => {
      for (rest = Buffer.concat([rest, chunk]); rest.length >= 4;) {
        const length = rest.readUInt16BE(2);
        hooks.frame?.(length);
        if (rest[0] !== 3 || length < 4) {
          rest = Buffer.alloc(0);
          return void socket.destroy();
        }
        if (rest.length < length) return;
        receive(rest.subarray(4, length), from);
        rest = rest.subarray(length);
      }
    });
  }).listen(Number(port), HOST);
}

(protocol === 'tcp:' ? listenOnTcp : listenOnUdp)();
offerCalls(server, CALL_RATE, { call: 1 }, [performance.now(), LIFETIME]);
setInterval(() => layer.advance(performance.now()), 2);
setTimeout(() => process.exit(), LIFETIME);
