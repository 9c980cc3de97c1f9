import t from 'tap';
import { parseProfile } from '../surface/profile.js';
import { openMsc } from '../surface/serve.js';
import { fileWith, udpPeer } from '../support/cli.js';

/** Opens the server, and closes it at once. */
async function opened(keys, request) {
  const profile = parseProfile(JSON.stringify({ driver: 'portable', ...keys }), 'lab.yaml');
  const service = await openMsc({ profile, warn: t.fail, ...request });
  await service.serve(AbortSignal.abort());
  return service;
}

t.test('it listens where the profile says, unless it is told otherwise', async (t) => {
  const { url: taken } = await udpPeer(t);
  const keys = { role: 'msc', listen: taken };
  await t.rejects(opened(keys), { message: `cannot listen on ${taken}: the address is in use` });
  await t.rejects(opened(keys, { transport: 'udp' }), /the address is in use/);
  await t.resolves(opened(keys, { listen: 'udp://127.0.0.1:0' }));
});

t.test('only the command line can have it listen outside loopback', async (t) => {
  // The portable driver has no SCTP, so what the guard lets through still gets no socket.
  const [listen, passed] = ['sctp://0.0.0.0:0', /need the Linux driver/];
  await t.rejects(opened({ role: 'msc', listen }), /0.0.0.0 is not a loopback address.*--allow-remote/);
  await t.rejects(opened({ role: 'msc', listen }, { allowRemote: true }), passed);
  await t.rejects(opened({ role: 'msc', listen }, { listen }), passed);
  await t.rejects(opened({ role: 'msc', listen: 'udp://0.0.0.0:0' }, { transport: 'sctp' }), passed);
});

t.test("an inventory's gateways have the MIDs of the transport that it listens on", async (t) => {
  const gateways = { inventory: fileWith('address,port,trunks\n127.0.0.1,20000,7\n') };
  const { server } = await opened({ transport: 'm3ua', gateways }, { listen: 'udp://127.0.0.1:0' });
  t.same([...server.settings.provisioned.keys()], ['[127.0.0.1]:20000']);
});
