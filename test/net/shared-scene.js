// Runs in a network namespace whose interface `near` has 192.0.2.1. It opens gateways as a load does, has the command in
// its arguments send to them from a second namespace, and prints what each heard.
import { execFileSync } from 'node:child_process';
import { closeShared, openDriver, openShared } from '../surface/net.js';
import { clock } from '../surface/support.js';
import { sharedFor } from './shared.js';

const driver = await openDriver('linux');
const heard = { guarded: [], unguarded: [], allowed: [] };
const listen = (name, fd, ip) => {
  const socket = driver.joinUdp(fd, ip);
  socket.receiver = (bytes) => heard[name].push(String(Buffer.from(bytes)));
  return socket;
};
const descriptorFor = async (addresses, ports, allowRemote) =>
  (await sharedFor({ gateways: { count: 40, addresses, ports } }, { allowRemote })).descriptors?.[1] ?? 0;

const guarded = await descriptorFor('127.1.0.1-127.1.0.40', 3001, false);
listen('guarded', guarded, '127.1.0.1');
// No load has such a member. It shows that the kernel keeps the datagram out, and not our own look at its address.
listen('guarded', guarded, '192.0.2.1');
const { fds } = openShared({ isIp6: false, port: 3002, isLoopbackOnly: false }, 1, []);
const inside = listen('unguarded', fds[0], '127.1.0.1');
listen('unguarded', fds[0], '192.0.2.1');
const sharesUnallowed = (await descriptorFor('198.51.100.1-198.51.100.40', 3003, false)) !== 0;
listen('allowed', await descriptorFor('198.51.100.1-198.51.100.40', 3003, true), '198.51.100.1');

const send = `
  const socket = require('node:dgram').createSocket('udp4');
  for (const port of [3001, 3002, 3003])
    for (const ip of ['127.1.0.1', '192.0.2.1', '198.51.100.1']) socket.send(ip, port, ip);
  setTimeout(() => socket.close(), 200);`;
execFileSync(process.argv[2], [...process.argv.slice(3), process.execPath, '--eval', send]);
inside.send(Buffer.from('from loopback'), { ip: '127.1.0.1', port: 3001 });
const end = clock() + 200;
await driver.run((now) => (now < end ? end : undefined));
console.log(JSON.stringify({ ...heard, sharesUnallowed, drops: driver.receiveDrops() }));
driver.close();
closeShared(fds);
