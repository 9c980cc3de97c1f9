// Nothing here sends a packet: every host outside loopback must be refused before a socket or a look-up is made.
import t from 'tap';
import { parseUrl, refusal } from '../surface/net.js';
import { fileWith, profileFile } from '../support/cli.js';
import { MCSTORM, scratchDirectory, start } from '../support/processes.js';

t.test('only loopback needs no flag', async (t) => {
  for (const host of ['127.0.0.1', '127.255.0.9', '::1', '::ffff:7f00:1', 'localhost'])
    t.equal(refusal(host, false), undefined, host);
  for (const host of [
    '192.0.2.1',
    '128.0.0.1',
    '::2',
    '::ffff:c000:201',
    'msc.example.net',
    'localhost.example.net',
    '127.0.0.1.example.net',
  ]) {
    t.match(refusal(host, false), '--allow-remote', host);
    t.equal(refusal(host, true), undefined);
  }
  for (const host of ['0.0.0.0', '::', '255.255.255.255', '224.0.0.1', 'ff02::1'])
    t.match(refusal(host, true), 'not the address of one host', host);
});

t.test('URLs', async (t) => {
  t.same(parseUrl('UDP://[0:0::1]:2944/'), { host: '::1', port: 2944 });
  t.same(parseUrl('udp://LocalHost'), { host: 'localhost', port: undefined });
  for (const url of [
    '127.0.0.1:2944',
    'udp://127.1:1',
    'udp://0127.0.0.1:1',
    'udp://0x7f000001:1',
    'udp://[1.2.3.4]:1',
    'udp://a:65536',
    'udp://127.0.0.1@a:1',
  ]) {
    t.throws(() => parseUrl(url), { name: 'UsageError' }, url);
  }
});

t.test('the command refuses a remote target, from a flag or a profile', async (t) => {
  // Should the guard ever let one through, this ends the process at its first step towards the network.
  const tripwire = fileWith(
    `const stop = () => process.exit(99);
     require('node:dgram').createSocket = require('node:dns/promises').lookup = require('node:worker_threads').Worker = function () { stop(); };
     require('node:module').syncBuiltinESMExports();`,
    'tripwire.cjs',
  );
  const [node, main] = MCSTORM;
  const run = (...args) => start([node, '--require', tripwire, main, 'run', ...args], { cwd: scratchDirectory() }).done;
  const refused = { code: 2, stderr: /not a loopback address.*--allow-remote/ };
  t.match(await run('--target', 'udp://192.0.2.1:2945'), refused);
  t.match(await run('--target', 'udp://msc.example.net:2945'), refused);
  t.match(await run(profileFile({ target: 'udp://[2001:db8::1]:2945' })), refused);
  t.match(await run(profileFile({ allowRemote: true })), { code: 2, stderr: /allowRemote: unknown key/ });
  t.match(await run('--target', 'udp://127.0.0.1:2945'), { code: 99 }, 'the tripwire works');
});
