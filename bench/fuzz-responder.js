// A target that keeps up with the fuzzer: it decodes nothing, and accepts whatever has one of the fuzzer's ids in it.
// It answers a ServiceChange as one, so the fuzzer has to register its gateways again as often as with a real target.
import { createInterface } from 'node:readline';
import { isOwnId } from '../dist/fuzz/gateway/ids.js';
import { asBuffer } from '../dist/h248/buffers.js';
import { CODECS } from '../dist/h248/codecs.js';
import { openDriver } from '../dist/net/drivers/open-driver.js';

const [encoding] = process.argv.slice(2);
const isBer = encoding === 'ber';
const ID = 0x7b7b7b7b;
const ID_BYTES = isBer ? 4 : 10;
const SERVICE_CHANGE = { ber: 0xa7, text: 'ServiceChange', compact: 'SC=' }[encoding];
/** The id comes within this many bytes. */
const HEAD = 96;

function template(command) {
  const transactions = [{ kind: 'reply', id: ID, actions: [{ contextId: 0, commands: [command] }] }];
  const bytes = CODECS[encoding].encode({ version: 2, mid: { kind: 'device', name: 'msc' }, transactions });
  return { bytes, at: bytes.indexOf(isBer ? 0x7b : String(ID)) };
}

const serviceChange = template({ kind: 'serviceChange', terminations: ['ROOT'], services: { version: 2 } });
const notify = template({ kind: 'notify', terminations: ['ROOT'] });

function idOffset(request) {
  if (!isBer) return request.toString('latin1', 0, HEAD).search(/(?<=(?:T|Transaction) ?= ?)2\d{9}/);
  for (let at = 2; at + ID_BYTES <= Math.min(request.length, HEAD); at++)
    if (request[at - 2] === 0x80 && request[at - 1] === ID_BYTES && isOwnId(request.readUInt32BE(at))) return at;
  return -1;
}

const driver = await openDriver('linux');
const socket = await driver.openUdp({ ip: '127.0.0.1', port: 0 }, 'busy');
socket.receiver = (view, from) => {
  const request = asBuffer(view);
  const start = idOffset(request);
  if (start < 0) return;
  const { bytes, at } = request.includes(SERVICE_CHANGE, start + ID_BYTES) ? serviceChange : notify;
  request.copy(bytes, at, start, start + ID_BYTES);
  socket.send(bytes, from);
};

let isStopped = false;
createInterface(process.stdin).on('close', () => (isStopped = true));
console.log(socket.local.port);
// It never sleeps, so that the fuzzer's sends do not also pay for waking it.
await driver.run((now) => (isStopped ? undefined : now));
driver.close();
