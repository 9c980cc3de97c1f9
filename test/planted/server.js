// node server.js URL [BUG]: the reference MSC Server on loopback, which audits and makes calls, with one bug planted.
import { createSocket } from 'node:dgram';
import { createServer } from 'node:net';
import { CODECS, encodingOf } from '../../dist/h248/codecs.js';
import { DecodeError } from '../../dist/h248/errors.js';
import { midKey } from '../../dist/h248/model/mid.js';
import { MscServer } from '../../dist/msc/msc-server.js';
import { DEFAULT_MSC_SETTINGS } from '../../dist/msc/settings.js';
import { offerCalls } from '../../dist/msc/traffic.js';
import { TransactionLayer } from '../../dist/transaction/layer.js';
import { DEFAULT_SETTINGS } from '../../dist/transaction/settings.js';
import { seededRandom } from '../../dist/support/random.js';
import { BUGS } from './bugs.js';

const LIFETIME = 120_000;
const HOST = '127.0.0.1';
const MID = { kind: 'device', name: 'planted' };
const { protocol, port } = new URL(process.argv[2]);

Error.stackTraceLimit = 3;
const registered = new Set();
const hooks = BUGS[process.argv[3]]?.plant({ gateways: () => registered }) ?? {};
/** The requests that it has sent, by port and id. */
const awaited = new Set();
let transmit;

function decoded(bytes) {
  try {
    return CODECS[encodingOf(bytes)].decode(bytes);
  } catch (error) {
    if (error instanceof DecodeError) return undefined;
    throw error;
  }
}

function send(view, to) {
  const bytes = Buffer.from(view);
  for (const { kind, id } of decoded(bytes)?.transactions ?? [])
    if (kind === 'request') awaited.add(`${to.port} ${id}`);
  transmit(bytes, to);
}

const layer = new TransactionLayer(DEFAULT_SETTINGS, seededRandom(process.pid), { note() {} });
const server = new MscServer(layer, MID, { send }, { ...DEFAULT_MSC_SETTINGS, armEvents: true, hold: 200 });

function refuse({ version, transactions = [] }, encoding, to) {
  const requests = transactions.filter(({ kind }) => kind === 'request').slice(0, 10);
  const replies = requests.map(({ id }) => ({ kind: 'reply', id, error: { code: 503 } }));
  if (replies.length > 0) transmit(CODECS[encoding].encode({ version, mid: MID, transactions: replies }), to);
}

function receive(bytes, from) {
  hooks.octets?.(bytes);
  const message = decoded(bytes);
  const gateway = message && midKey(message.mid);
  if (hooks.refuses?.(gateway)) return refuse(message, encodingOf(bytes), from);
  for (const transaction of message?.transactions ?? []) {
    const isAwaited = transaction.kind === 'reply' && awaited.has(`${from.port} ${transaction.id}`);
    hooks.transaction?.(transaction, { gateway, isRegistered: registered.has(gateway), isAwaited });
    if (isAwaited && transaction.segmentNumber === undefined) awaited.delete(`${from.port} ${transaction.id}`);
    if (transaction.actions?.[0]?.commands[0]?.services?.method === 'restart') registered.add(gateway);
  }
  server.receive(bytes, from, performance.now());
}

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
offerCalls(server, 200, { call: 1 }, [performance.now(), LIFETIME]);
setInterval(() => layer.advance(performance.now()), 2);
setTimeout(() => process.exit(), LIFETIME);
