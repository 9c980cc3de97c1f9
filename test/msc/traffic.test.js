import t from 'tap';
import { offerCalls, scheduleMscIncident } from '../surface/msc.js';
import { local } from '../support/virtual-network.js';
import { pair } from './pair.js';

t.test('a server that has wound down starts no further call', async (t) => {
  const { server, network, after } = pair();
  offerCalls(server, 1, { call: 1 }, [network.now, Infinity]);
  t.same(after(500).events, ['callsStarted']);
  server.isQuiet = true;
  t.same(after(5000).events, []);
});

t.test('nor any further incident', async (t) => {
  const { server, network, after } = pair();
  scheduleMscIncident(server, { kind: 'msc-restart', at: 1000, for: 0 }, [network.now, Infinity]);
  server.isQuiet = true;
  t.same(after(5000).events, []);
});

t.test('added groups are also on a provisioned gateway that registers later', async (t) => {
  const provisioned = new Map([['late', { type: 'T1', first: 5, count: 3 }]]);
  const { server, network } = pair({ msc: { provisioned } });
  server.addTrunks(2, network.now);
  const register = 'MEGACO/2 late T=1{C=-{SC=ROOT{SV{MT=RS,RE="901",V=2}}}}';
  server.receive(Buffer.from(register), local(1), network.now);
  t.same(
    server.gateways.map(({ circuits }) => circuits.groups.map(({ pcm }) => pcm)),
    [
      [1, 2, 3, 4],
      [5, 6, 7, 8, 9],
    ],
  );
});
