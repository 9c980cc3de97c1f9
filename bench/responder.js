// The cheapest MSC Server that will do: it copies each request's id into a fixed reply, and decodes nothing else.
// It prints its port and, at the end of its input, how many requests it handled and how long that took.
import { createInterface } from 'node:readline';
import { CODECS } from '../dist/h248/codecs.js';
import { DEFAULT_LINK } from '../dist/net/link-settings.js';
import { openDriver } from '../dist/net/drivers/open-driver.js';
import { openEnd } from '../dist/net/links/open-end.js';
import { clock } from '../dist/support/clock.js';

const [encoding, transport = 'udp'] = process.argv.slice(2);
const commands = [{ kind: 'serviceChange', terminations: ['ROOT'], services: { version: 1 } }];

/** A reply whose id takes `size` bytes, and where they start. */
function template(size) {
  const id = encoding === 'ber' ? parseInt('7b'.repeat(size), 16) : Number('3'.repeat(size));
  const transactions = [{ kind: 'reply', id, actions: [{ contextId: 0, commands }] }];
  const bytes = CODECS[encoding].encode({
    version: 1,
    mid: { kind: 'ip4', address: '127.0.0.1', port: 2945 },
    transactions,
  });
  return { bytes, at: bytes.indexOf(encoding === 'ber' ? 0x7b : '3') };
}

const templates = Array.from({ length: encoding === 'ber' ? 5 : 11 }, (_, size) => size > 0 && template(size));

function berId(request) {
  // The outer tags and the version take 7 bytes. The MID follows, then the four tags that lead to the id.
  const at = 7 + 2 + request[8] + 8;
  return [at, at + request[at - 1]];
}

function textId(request) {
  let start = request.indexOf(0x3d) + 1;
  if (request[start] === 0x20) start++;
  let end = start;
  while (request[end] >= 0x30 && request[end] <= 0x39) end++;
  return [start, end];
}

const driver = await openDriver('linux');
const socket = await openEnd(driver, 'server', { transport, link: DEFAULT_LINK, local: { ip: '127.0.0.1', port: 0 } });
socket.receiver = (request, from) => {
  const [start, end] = encoding === 'ber' ? berId(request) : textId(request);
  const { bytes, at } = templates[end - start];
  for (let index = start; index < end; index++) bytes[at + index - start] = request[index];
  socket.send(bytes, from);
  handled++;
};

let handled = 0;
let isStopped = false;
createInterface(process.stdin).on('close', () => (isStopped = true));
console.log(socket.local.port);
// It never sleeps, so that a gateway's send does not also pay for waking it.
let busy = 0;
let last = { now: clock(), handled };
await driver.run((now) => {
  if (handled > last.handled) busy += now - last.now;
  last = { now, handled };
  return isStopped ? undefined : now;
});
driver.close();
console.log(JSON.stringify({ handled, busyMs: busy }));
