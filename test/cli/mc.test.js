import t from 'tap';
import { fileWith, freeUrl, profileFile, run, udpPeer } from '../support/cli.js';
import { MCSTORM, scratchDirectory, start } from '../support/processes.js';

t.test('busy-hour runs against the embedded MSC Server', async (t) => {
  const { stdout, summary } = await run('busy-hour', '--gateways', 10, '--rate', 100, '--duration', '2s');
  // On a busy test machine the generator may send late, or its sockets fill, which is inconclusive.
  t.match(summary.reasons[0], /^Timeouts are within|^The generator(?: sent late|'s own sockets)/);
  t.match(summary, {
    role: 'mgw',
    embeddedTarget: true,
    durationSeconds: 2,
    gateways: { registered: 10 },
    transactions: { timedOut: 0, inFlight: 0, unusable: 0 },
    msc: { gateways: 10 },
  });
  t.equal(summary.transactions.rejected, summary.transactions.expectedErrors);
  t.ok(summary.procedures['notify-heartbeat'].transactions.answered > 0);
  t.ok(summary.msc.callsStarted > 0 && summary.provoked.received > summary.msc.callsStarted);
  t.match(stdout, /^notify-heartbeat +\d+/m);
});

t.test('role msc and check need --allow-remote outside loopback', async (t) => {
  // Should the guard ever let one through, this ends the process before it has a socket.
  const tripwire = fileWith(
    `require('node:dgram').createSocket = require('node:dns/promises').lookup = require('node:worker_threads').Worker = function () { process.exit(99); };
     require('node:module').syncBuiltinESMExports();`,
    'tripwire.cjs',
  );
  const [node, main] = MCSTORM;
  const guarded = (...args) =>
    start([node, '--require', tripwire, main, ...args, '--driver', 'portable'], { cwd: scratchDirectory() }).done;
  // The wildcard address is not loopback, yet leads nowhere but to this test's own ports.
  const wildcard = (url) => url.replace('127.0.0.1', '0.0.0.0');
  const [peer, { url: listen }] = [await udpPeer(t), await freeUrl()];
  const refused = { code: 2, stderr: /0.0.0.0 is not a loopback address.*--allow-remote/ };

  t.match(await guarded('run', profileFile({ role: 'msc' }), '--listen', wildcard(listen)), refused);
  t.match(await guarded('run', profileFile({ role: 'msc', listen: wildcard(listen) })), refused);
  t.match(await guarded('check', '--target', wildcard(peer.url)), refused);
  t.match(await guarded('check', profileFile({ target: peer.url, secondaries: [wildcard(peer.url)] })), refused);
  t.match(await guarded('run', profileFile({ role: 'msc', listen })), { code: 99 }, 'the tripwire works');
  t.match(await guarded('check', '--target', peer.url), { code: 99 }, 'for check too');
  t.same(peer.heard, []);
});
