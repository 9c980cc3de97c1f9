// How the reference MSC Server follows the parameters of a gateway's ServiceChange (H.248.1 7.2.8 and 11.3).
import t from 'tap';
import { locatorFor } from '../surface/runtime.js';
import { scriptedPeer } from '../support/scripted-peer.js';
import { local, VirtualNetwork } from '../support/virtual-network.js';
import { planOf, TARGET } from '../support/virtual-run.js';
import { pair } from './pair.js';

const change = (id, services, name = 'ROOT') => `T=${id}{C=-{SC=${name}{SV{${services}}}}}`;
const BOOT = 'MT=RS,RE="901",V=2';

function setUp(settings) {
  const network = new VirtualNetwork();
  const server = network.addMsc(TARGET, settings);
  const peer = scriptedPeer(network, local(1));
  peer.version = 2;
  peer.onRequest = (id) =>
    `P=${id}{C=-{AV=${peer.heard.at(-1).body.includes('ROOT') ? 'ROOT' : 'TDM_1/*{M{TS{SI=IV}}}'}}}`;
  const ask = (...words) => peer.ask(change(...words), TARGET, { version: 1 });
  return { network, server, peer, ask, unblocked: () => server.gateways[0].circuits.groups[0].unblocked };
}

t.test('after a boot a gateway may use its ids again, and a repeated boot runs once', async (t) => {
  const { server, ask, unblocked } = setUp();
  ask(1, BOOT);
  ask(2, 'MT=FO,RE="904"', 'TDM_1/1');
  ask(100, BOOT);
  t.match(ask(2, 'MT=FO,RE="904"', 'TDM_1/2'), [/TDM_1\/2/]);
  t.match(ask(2, 'MT=FO,RE="904"', 'TDM_1/3'), [/TDM_1\/2/]);
  t.match(ask(100, 'MT=FO,RE="904"', 'TDM_1/4'), [/SC=ROOT/]);
  ask(100, BOOT);
  ask(1, BOOT);
  t.same([server.counts.registrations, unblocked()], [2, ~0b101]);
});

t.test('requests go to the ServiceChangeAddress, and replies to the source', async (t) => {
  const locate = locatorFor(planOf({}));
  for (const [address, place] of [
    ['7', local(7)],
    ['[127.0.0.2]:8', { ip: '127.0.0.2', port: 8 }],
  ]) {
    const { network, ask } = setUp({ locate });
    const other = scriptedPeer(network, place);
    t.match(ask(1, `${BOOT},AD=${address}`), [/^P=1/]);
    t.match(other.heard[0].body, /AV=TDM_1/);
    t.match(ask(2, BOOT).join(), /AV=TDM_1/, 'until it registers without one');
  }
  const { network, ask } = setUp({ locate });
  t.match(ask(1, `${BOOT},AD=[192.0.2.9]:8`).join(), /AV=TDM_1/, 'the guard keeps requests on loopback');
  t.match(network.notices, [{ kind: 'addressNotFollowed', detail: /--allow-remote/ }]);
});

t.test('a return to service keeps the agreed version', async (t) => {
  const { ask, peer } = setUp();
  ask(1, BOOT);
  ask(2, 'MT=DC,RE="900"');
  t.match(peer.heard.at(-1), { body: /^T=/, message: { version: 2 } });
});

t.test('a restart takes effect after its delay', async (t) => {
  const { network, ask, unblocked } = setUp();
  ask(1, `${BOOT},DL=5`);
  t.equal(unblocked(), 0);
  network.runFor(5000);
  ask(2, 'MT=FO,RE="904"', 'TDM_1/1');
  ask(3, 'MT=RS,RE="900",DL=5', 'TDM_1/1');
  t.equal(unblocked(), ~0b11);
  network.runFor(5000);
  t.equal(unblocked(), ~1);
});

t.test('a circuit that is leaving gracefully stays blocked, although its audit says InService', async (t) => {
  const { call, after, act, gateway, server } = pair();
  call();
  after(100);
  act(gateway.service, 'setCircuits', { pcm: 1, timeslot: 1 }, 'graceful');
  after(100);
  act(gateway.control, 'reconnect');
  t.match(
    after(100)
      .all.map(({ body }) => body)
      .join(),
    /AV=TDM_1\/1{M{TS{SI=IV/,
  );
  t.equal(server.gateways[0].circuits.groups[0].unblocked, ~0b11);
});
