// The profile keys that make a gateway look like a real one, and the rules of H.248.1 on its state.
import t from 'tap';
import { decode } from 'mcstorm';
import { GATEWAY_INCIDENTS } from '../surface/mgw.js';
import { pair } from '../msc/pair.js';
import { scriptedPeer } from '../support/scripted-peer.js';
import { local, VirtualNetwork } from '../support/virtual-network.js';
import { gatewayAddress, planOf, SECONDARY, TARGET, virtualRun } from '../support/virtual-run.js';
import { BEARERS, controlledGateway } from './controlled.js';

const stateOf = (ask, name, context = '-') => /SI=(\w+)/.exec(ask(`C=${context}{AV=${name}{AT{M}}}`))[1];

t.test('a profile can list its trunks', async (t) => {
  const trunks = { list: [2100340, 7, '9-10'], timeslotZero: true, outOfService: [10, '9/2'] };
  const { ask } = controlledGateway({ trunks });
  for (const name of ['7/0', '9/1', '2100340/31']) t.notMatch(ask(`C=\${A=TDM_${name}}`), /ER=/, name);
  for (const pcm of [6, 8, 11, 2100341]) t.match(ask(`C=\${A=TDM_${pcm}/1}`), /ER=430/);
  t.same(
    ['9/2', '9/3', '10/5'].map((name) => stateOf(ask, `TDM_${name}`)),
    ['OS', 'IV', 'OS'],
  );
  const { boot } = pair({
    gateways: { trunks: { list: [7, 900] } },
    msc: { trunks: { type: 'E1', first: 7, count: 2, list: [7, 900] } },
  });
  t.same(
    boot.events.filter((each) => /Unblocked/.test(each)),
    ['circuitsUnblocked TDM_7 31', 'circuitsUnblocked TDM_900 31'],
  );
  t.throws(() => planOf({ gateways: { trunks: { list: [1], count: 2 } } }), /either a list, or first and count/);
  t.throws(() => planOf({ gateways: { trunks: { list: ['1-4000', '5001-6000'] } } }), /at most 4096/);
});

t.test('names can have several forms', async (t) => {
  const terminations = {
    ephemeral: ['ip/1/access/{n}', 'ip/1/core/{n}'],
    circuit: ['ds/a/{pcm}/{timeslot}', 'ds/b/{pcm}/{timeslot}'],
  };
  const { ask } = controlledGateway({ terminations, trunks: { list: [1, 1_000_001] } });
  t.equal(
    ask('C=${A=ip/1/core/$,A=ip/1/access/$,A=ip/$/core/$,A=$}'),
    'C=1{A=ip/1/core/1,A=ip/1/access/2,A=ip/1/core/3,A=ip/1/access/4}',
  );
  t.match(ask('C=1{MF=ip/1/access/1}'), /ER=430/);
  t.equal(ask('C=1{S=ip/1/core/*{AT{}}}'), 'C=1{S=ip/1/core/1,S=ip/1/core/3}');
  t.equal(ask('C=1{A=ds/a/1/1,A=ds/b/$,S=ip/*{AT{}}}'), 'C=1{A=ds/a/1/1,A=ds/b/1/1,S=ip/1/access/2,S=ip/1/access/4}');
  t.throws(() => planOf({ gateways: { terminations: { ephemeral: ['a/{n}', 'A/{n}'] } } }), /no other pattern/);
});

t.test('circuits can have one number', async (t) => {
  const { ask, gateway, requestsAfter } = controlledGateway({
    terminations: { circuit: 'A{n}' },
    trunks: { count: 2 },
  });
  t.equal(ask('C=${A=A0,A=A61,A=A$}'), 'C=1{A=A0,A=A61,A=A1}');
  t.match(ask('C=${A=A62}'), /ER=430/);
  GATEWAY_INCIDENTS['trunk-loss'][0](gateway, { trunks: 1 }, 0);
  const names = requestsAfter(1)[0].match(/(?<=SC=)\w+/g);
  t.same([names.length, names[0], names.at(-1)], [31, 'A0', 'A30'], 'no wildcard stands for a group');
});

t.test('lines and digit maps are accepted and remembered, unless the gateway keeps to Mc', async (t) => {
  const requests = [
    'MF=ROOT{DM=town{(11x|0x.)}}',
    'MF=TDM_1/1{E=1{dd/ce{DM=town}}}',
    'MF=TDM_1/1{E=2{al/of},SG{al/ri}}',
    'W-AV=*{AT{}}',
  ];
  const errorsOf = ({ ask }) => requests.map((command) => /ER=(\d+)/.exec(ask(`C=-{${command}}`))?.[1]);
  t.same(errorsOf(controlledGateway()), ['444', '512', '512', '410']);
  const access = controlledGateway({ mcOnly: false });
  t.same(errorsOf(access), Array(4).fill(undefined));
  t.equal(
    access.ask('C=-{AV=ROOT{AT{DM}},AV=TDM_1/1{AT{E,SG}}}'),
    'C=-{AV=ROOT{DM=town{(11x|0x.)}},AV=TDM_1/1{E=2{al/of},SG{al/ri}}}',
  );
  t.equal(access.ask('C=-{MF=ROOT{DM=town},AV=ROOT{AT{DM}}}'), 'C=-{MF=ROOT,AV=ROOT{DM}}');
  t.same(access.requestsAfter(60_000), [], 'no digits are collected');
});

t.test('audits give what the profile says, until the MSC Server sets something else', async (t) => {
  const audits = {
    root: 'PG{g-1,acme-2},E=7{chp/mgcon}',
    circuit: 'M{TS{acme/law=a},O{tdmc/ec=on,tdmc/gain=0}},SA',
    ephemeral: 'SA{rtp/ps,nt/dur}',
  };
  const { ask, network } = controlledGateway({ audits });
  t.equal(ask('C=-{AV=ROOT{AT{E,PG}}}'), 'C=-{AV=ROOT{E=7{chp/mgcon},PG{g-1,acme-2}}}');
  t.equal(ask('C=${A=TDM_1/1{M{O{tdmc/ec=off,acme/x=1}}},A=$}'), 'C=1{A=TDM_1/1,A=Ephemeral_1}');
  t.match(ask('C=1{AV=TDM_1/1{AT{M}}}'), /acme\/law=a.*tdmc\/gain=0,tdmc\/ec=off/);
  network.runFor(500);
  t.match(ask('C=1{AV=Ephemeral_1{AT{SA}}}'), /SA{rtp\/ps=0,nt\/dur=5\d\d}/);
  t.equal(ask('C=1{S=TDM_1/1{ }}'), 'C=1{S=TDM_1/1}');
  t.match(ask('C=1{S=Ephemeral_1{ }}'), /SA{rtp/, 'empty braces are no Audit descriptor');
  t.throws(() => planOf({ gateways: { audits: { root: 'M{' } } }), /gateways.audits.root/);
  t.throws(() => planOf({ gateways: { audits } }), /gateways.audits.root.*acme/, 'in BER, a name needs its number');
});

t.test('a registration has the parameters that the profile gives', async (t) => {
  const registration = (gateways) => controlledGateway(gateways).peer.heard[0].body;
  t.notMatch(registration({}), /AD=/);
  t.match(registration({ serviceChangeAddress: 2950 }), /AD=2950/);
  const own = registration({
    serviceChangeAddress: '<mgw{n}.example>:2950',
    profile: 'none',
    reasons: { register: '901 Cold Boot' },
  });
  t.match(own, /RE="901 Cold Boot",AD=<mgw1.example>:2950,V=2}/);
  t.throws(() => planOf({ gateways: { serviceChangeAddress: 70_000 } }), /serviceChangeAddress/);
});

t.test('reserved context ids are no numbers in text, and a header may be tight', async (t) => {
  for (const id of [0, 4294967294, 4294967295])
    t.throws(() => decode(Buffer.from(`!/2 a T=1{C=${id}{S=*}}`)), /is reserved/);
  for (const mid of ['[192.0.2.1]:2944', '<a.example>'])
    t.equal(decode(Buffer.from(`!/2${mid} T=1{C=1{S=*}}`)).version, 2);
});

t.test('a cold boot forgets the replies so far', async (t) => {
  const { peer, gateway, network } = controlledGateway();
  const add = (name) => peer.ask(`T=7{C=\${A=${name}}}`, gatewayAddress(0), { wait: 1 })[0];
  t.same([add('TDM_1/1'), add('TDM_1/2')], Array(2).fill('P=7{C=1{A=TDM_1/1}}'));
  gateway.control.boot('register', network.now, network.now);
  network.runFor(1);
  t.equal(add('TDM_1/2'), 'P=7{C=2{A=TDM_1/2}}');
});

t.test('the reply to Restoration can move the gateway', async (t) => {
  for (const [services, next] of [
    ['AD=2946', /SC=TDM_1/],
    ['MG=[127.0.0.1]:2946', /SC=ROOT{SV{MT=RS,RE="902"/],
  ]) {
    const { peer, gateway, network } = controlledGateway();
    const other = scriptedPeer(network, SECONDARY);
    peer.onRequest = (id) => `P=${id}{C=-{SC=ROOT{SV{${services}}}}}`;
    gateway.service.setOutage(undefined, network.now, network.now);
    network.runFor(1);
    gateway.service.setCircuits({ pcm: 1 }, 'forced', network.now, network.now);
    network.runFor(1);
    t.match(other.heard[0].body, next);
  }
});

t.test('a HandOff to a silent MSC Server ends in Failover', async (t) => {
  const { ask, network, peer } = controlledGateway({}, { secondaries: ['udp://127.0.0.1:2946'] });
  const [secondary, silent] = [SECONDARY, local(2999)].map((address) => scriptedPeer(network, address));
  peer.onRequest = () => [];
  ask('C=-{SC=ROOT{SV{MT=HO,RE=903,MG=[127.0.0.1]:2999}}}');
  network.runFor(25_000);
  t.match(silent.heard[0].body, /MT=HO,RE="903"/);
  t.match(secondary.heard[0].body, /MT=FL,RE="909"/);
});

t.test('a ServiceChange on circuits waits for its delay, or for the call', async (t) => {
  const { ask, network } = controlledGateway();
  const change = (name, services) => ask(`C=-{SC=TDM_1/${name}{SV{${services}}}}`);
  change('*', 'MT=FO,RE=905');
  change('*', 'MT=RS,RE=900,DL=60');
  change(7, 'MT=FO,RE=905');
  network.runFor(59_000);
  t.equal(stateOf(ask, 'TDM_1/6'), 'OS');
  network.runFor(1000);
  t.same([stateOf(ask, 'TDM_1/6'), stateOf(ask, 'TDM_1/7')], ['IV', 'OS'], 'a later one replaces it');
  ask('C=${A=TDM_1/4,A=TDM_1/5}');
  change(4, 'MT=GR,RE=905');
  change(5, 'MT=GR,RE=905,DL=5');
  change(6, 'MT=GR,RE=905,DL=5');
  const states = () => [stateOf(ask, 'TDM_1/4', 1), stateOf(ask, 'TDM_1/5', 1), stateOf(ask, 'TDM_1/6')];
  t.same(states(), ['IV', 'IV', 'IV']);
  network.runFor(5000);
  t.same(states(), ['IV', 'OS', 'OS']);
  ask('C=1{S=TDM_1/4}');
  t.equal(stateOf(ask, 'TDM_1/4'), 'OS');
});

t.test('Modify sets the service state, and refuses LockStep', async (t) => {
  const { ask } = controlledGateway();
  for (const state of ['OS', 'TE', 'IV']) {
    ask(`C=-{MF=TDM_1/3{M{TS{SI=${state}}}}}`);
    t.equal(stateOf(ask, 'TDM_1/3'), state);
  }
  t.match(ask('C=-{MF=TDM_1/3{M{TS{BF=SP}}}}'), /ER=449/);
  t.equal(ask('C=-{MF=TDM_1/3{M{TS{BF=OFF}}}}'), 'C=-{MF=TDM_1/3}');
});

t.test('the modification of a bearer can fail', async (t) => {
  const { ask, requestsAfter } = controlledGateway({ modifyFailureRate: '100%' });
  ask(`C=\${A=\${M{O{${BEARERS.nbAtm}}},E=1{GB/BNCChange}}}`);
  t.match(requestsAfter(100), [/Type=Est/]);
  ask('C=1{MF=Ephemeral_1{SG{GB/ModBNC}}}');
  t.match(requestsAfter(100), [/Type=MFail/]);
});

t.test('a stage with rate 0 only answers', async (t) => {
  for (const profile of [{}, { mix: { heartbeat: 1 } }, { gateways: { count: 3, register: 'once' } }]) {
    const network = new VirtualNetwork();
    network.addMsc(TARGET, { auditEvery: 1000 });
    const { summary } = virtualRun(network, {
      gateways: { count: 3 },
      stages: [{ rate: 0, duration: '10s' }],
      ...profile,
    });
    t.match(summary, { verdict: /^pass$/, transactions: { sent: 3 } }, summary.reasons[0]);
    t.ok(network.now > 10_000 && network.sent.length > 50);
  }
});
