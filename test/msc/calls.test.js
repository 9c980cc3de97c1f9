import t from 'tap';
import { CALLS } from '../surface/msc.js';
import { STIMULI } from '../surface/mgw.js';
import { pair } from './pair.js';

for (const encoding of ['text', 'ber']) {
  t.test(`every kind of call completes in ${encoding}, and leaves nothing`, async (t) => {
    for (const kind of Object.keys(CALLS)) {
      const { call, after, gateway, server } = pair({ encoding, msc: { hold: 1000, realm: 'default' } });
      call(kind);
      const { events, all } = after(5000);
      t.same(
        [events, all.filter(({ body }) => body.includes('ER=')), gateway.connections.terminations.size, server.calls],
        [['callsStarted', 'callsCompleted'], [], 0, 0],
        kind,
      );
    }
  });
}

t.test('Prepare IP Transport carries what its service needs, and nothing that is excluded', async (t) => {
  const CONDITIONAL = /initdir|connstate|trpt|textproto|ACodec=\w+|plmnbc|bitrate=\d+|TMR|realm/g;
  for (const [kind, expected, realm] of [
    ['call', 'initdir ACodec=0206'],
    ['call', 'initdir realm ACodec=0206', 'default'],
    ['call-text-telephony', 'connstate initdir trpt textproto ACodec=0206'],
    ['call-multimedia', 'initdir ACodec=02FF'],
    ['call-data', 'initdir plmnbc'],
    ['call-non-anchor-data', 'initdir bitrate=57600'],
    ['call-transparent-data', 'bitrate=64000 TMR'],
  ]) {
    const { call, after } = pair({ msc: { realm } });
    call(kind);
    t.equal(after(1).requests[0].match(CONDITIONAL).join(' '), expected, kind);
  }
});

t.test('a call that fails is released', async (t) => {
  const { call, after, contexts, gateway } = pair({ gateways: { realms: [{ ports: 1 }] } });
  gateway.service.markCircuits({ pcm: 1 }, false);
  call();
  call();
  t.same(after(100).events.slice(2), [
    'callsFailed prepare-ip-transport: error 510',
    'callsFailed reserve-circuit: error 503',
  ]);
  t.equal(contexts(), 0);
});

t.test('a released bearer is subtracted', async (t) => {
  const { call, after, contexts, gateway, network } = pair();
  call();
  after(100);
  STIMULI['bearer-released'](gateway, { plannedAt: network.now, now: network.now, pick: 0, done: () => undefined });
  t.match(after(100), {
    requests: [/g\/cause{Generalcause=FT}/, 'C=1{S=*{AT{}}}'],
    events: ['callsCleared the bearer was released'],
  });
  t.equal(contexts(), 0);
});

t.test('a hanging termination is found by its heartbeat', async (t) => {
  const { call, after, contexts, server } = pair({ msc: { heartbeat: 5000 } });
  call();
  after(100);
  server.gateways[0].dropCalls('forgotten', 0);
  const { all, events } = after(6000);
  t.ok(all.some(({ body }) => /^P=.*N=.*ER=411/.test(body)));
  t.same([events.at(-1), contexts()], ['strayContextsReleased', 0]);
});
