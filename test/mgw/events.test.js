import t from 'tap';
import { armedNotify } from '../surface/mgw.js';
import { gatewayAddress, SECONDARY } from '../support/virtual-run.js';
import { BEARERS, controlledGateway } from './controlled.js';

const ALL_BUT_ROOT = 'tdm iuIp iuAtm nbIp nbAtm';
const DIGITS = [...'0123456789abcdso'].map((digit) => `dd/d${digit}`);
const ANYWHERE =
  `g/cause g/sc tonedet/std tonedet/etd dd/std dd/etd hangterm/thb threegcsd/protres threegcsd/ratechg threegtfoc/codec_modify
  threegtfoc/distant_codec_list threegtfoc/TFO_status threegctm/connchange calltrace/tracact`.split(/\s+/);

/** Table C.7.2/1. */
const EVENTS = {
  ...Object.fromEntries([...ANYWHERE, ...DIGITS].map((name) => [name, ALL_BUT_ROOT])),
  'ct/cmp': 'tdm',
  'GB/BNCChange': 'iuIp iuAtm nbIp nbAtm',
  'BT/TIND': 'nbIp',
  'threegmlc/mod_link_supp': 'iuIp iuAtm',
  'chp/mgcon': 'root',
  'it/ito': 'root',
  'dd/ce': '',
};

function arming(type, events) {
  if (type === 'root') return `C=-{MF=ROOT{${events}}}`;
  return type === 'tdm' ? `C=\${A=TDM_1/1{${events}}}` : `C=\${A=\${M{O{${BEARERS[type]}}},${events}}}`;
}

for (const encoding of ['compact', 'ber']) {
  t.test(
    `each event can be armed only where the table says, and is notified with its request id, in ${encoding}`,
    async (t) => {
      for (const [name, types] of Object.entries(EVENTS)) {
        const outcomes = ['root', ...ALL_BUT_ROOT.split(' ')].map((type) => {
          const { ask, gateway, network, requestsAfter } = controlledGateway({}, { encoding });
          const error = /ER=(\d+)/.exec(ask(arming(type, `E=77{${name}}`)))?.[1];
          if (error) return error === '512' && gateway.connections.contexts.size === 0 ? [] : error;
          gateway.request(
            armedNotify(gateway, (armed) => armed === name, 0, network.now),
            network.now,
            () => undefined,
          );
          return requestsAfter(1)[0].includes(`{OE=77{${name}`) ? type : 'not notified';
        });
        t.equal(outcomes.flat().join(' '), types, name);
      }
    },
  );
}

t.test('the heartbeat runs on its timer, which any command on the termination restarts', async (t) => {
  const { ask, requestsAfter } = controlledGateway();
  const beat = 'C=1{N=TDM_1/1{OE=3{hangterm/thb}}}';
  ask('C=${A=TDM_1/1{E=3{hangterm/thb{timerx=10}}}}');
  t.same(requestsAfter(9990), []);
  t.same(requestsAfter(15_000), [beat, beat]);
  ask('C=1{MF=TDM_1/1}');
  t.same(requestsAfter(9990), []);
  t.same(requestsAfter(20), [beat]);
  ask('C=1{MF=TDM_1/1{E=3{hangterm/thb{timerx=0}}},A=TDM_1/2{E=4{hangterm/thb{timerx=1}}},S=TDM_1/2}');
  t.same(requestsAfter(600_000), [], 'until it is set to 0, or the termination goes');
});

t.test(
  'the inactivity timer runs from the last message, and silence then means that the MSC Server is lost',
  async (t) => {
    const { ask, requestsAfter, peer, gateway } = controlledGateway();
    ask('C=-{MF=ROOT{E=2{it/ito{mit=1000}}}}');
    t.same(requestsAfter(9000), []);
    peer.send('K{1}', gatewayAddress(0));
    t.same(requestsAfter(9000), []);
    t.same(requestsAfter(2000), ['C=-{N=ROOT{OE=2{it/ito}}}']);
    peer.onRequest = () => [];
    t.same([...new Set(requestsAfter(16_000))], ['C=-{N=ROOT{OE=2{it/ito}}}', 'C=-{SC=ROOT{SV{MT=DC,RE="900"}}}']);
    t.notOk(gateway.control.isRegistered);
  },
);

t.test('signals complete', async (t) => {
  const { ask, requestsAfter, gateway, network } = controlledGateway();
  const play = (signals) => ask(`C=1{MF=TDM_1/1{${signals}}}`);
  const completed = (wait) => requestsAfter(wait).map((notify) => /OE=5{(.*)}}}$/.exec(notify)[1]);
  ask('C=${A=TDM_1/1{E=5{g/sc,ct/cmp,threegcsd/protres,dd/d1,dd/d2{KA}}}}');
  play('SG{an/apf{DR=50,NC={TO}}}');
  t.same(completed(490), []);
  t.same(completed(20), ['g/sc{SigID=an/apf,Meth=TO}'], 'after their duration');
  play('SG{dg/d5}');
  t.same(completed(1000), [], 'but say so only if asked');
  play('SG{SL=4{dg/d1,dg/d2{NC={TO}}}}');
  t.same([completed(150), completed(100)], [[], ['g/sc{SigID=dg/d2,Meth=TO,SLID=4}']], 'a list in turn');
  play('SG{cg/rt{SY=OO,NC={TO,IBS}}}');
  play('SG{cg/rt{KA}}');
  t.same(completed(600_000), [], 'an on/off signal never does');
  play('SG');
  t.same(completed(1), ['g/sc{SigID=cg/rt,Meth=SD}'], 'until it is replaced');
  play('SG{cg/rt{NC={IBE}}}');
  armedNotify(gateway, (name) => name === 'dd/d2', 0, network.now);
  t.same(completed(1), []);
  armedNotify(gateway, (name) => name === 'dd/d1', 0, network.now);
  t.same(completed(1), ['g/sc{SigID=cg/rt,Meth=EV}'], 'or stopped by an event that does not keep it active');
  play('SG{ct/ct}');
  t.same(completed(1000), ['ct/cmp{res=success}']);
  play('SG{threegcsd/actprot}');
  t.same(completed(1000), ['threegcsd/protres{result=Success}']);
});

t.test('a bearer change is notified only for the types that are asked for', async (t) => {
  const { ask, requestsAfter } = controlledGateway();
  ask(`C=\${A=\${M{O{${BEARERS.nbAtm}}},E=8{GB/BNCChange{Type=Mod}},SG{GB/EstBNC}}}`);
  t.same(requestsAfter(100), []);
  ask('C=1{MF=Ephemeral_1{SG{GB/ModBNC}}}');
  t.same(requestsAfter(100), ['C=1{N=Ephemeral_1{OE=8{GB/BNCChange{Type=Mod}}}}']);
});

t.test('an event starts its embedded signals and arms its embedded events', async (t) => {
  const { ask, requestsAfter, gateway, network } = controlledGateway();
  ask('C=${A=TDM_1/1{E=5{dd/d1{EM{SG{an/apf{DR=10,NC={TO}}},E=6{g/sc}}}}}}');
  t.same(requestsAfter(1000), []);
  armedNotify(gateway, (name) => name === 'dd/d1', 0, network.now);
  t.same(requestsAfter(101), ['C=1{N=TDM_1/1{OE=6{g/sc{SigID=an/apf,Meth=TO}}}}']);
});

t.test('an MSC Server that says it is going out of service is left for the secondary', async (t) => {
  for (const method of ['FO', 'GR']) {
    const { ask, network, gateway } = controlledGateway({}, { secondaries: ['udp://127.0.0.1:2946'] });
    const secondary = network.addMsc(SECONDARY);
    t.equal(ask(`C=-{SC=ROOT{SV{MT=${method},RE="905"}}}`), 'C=-{SC=ROOT}');
    network.runFor(100);
    t.same([gateway.control.controller, secondary.counts.registrations], [SECONDARY, 1]);
  }
});

t.test('a signal whose completion starts it again neither hangs nor recurses', async (t) => {
  const { ask, requestsAfter } = controlledGateway();
  const instant = 'SG{cg/rt{DR=0,NC={TO}}}';
  ask(`C=\${A=TDM_1/1{E=1{g/sc{EM{${instant}}}},${instant}}}`);
  t.equal(requestsAfter(100).length, 10);
  ask('C=1{S=*}');
  requestsAfter(100);
  const two = 'SG{cg/rt{NC={IBS}},cg/bt{NC={IBS}}}';
  ask(`C=\${A=TDM_1/2{E=1{g/sc{EM{${two}}}},${two}}}`);
  ask('C=2{MF=TDM_1/2{SG{cg/dt}}}');
  t.match(requestsAfter(100), { length: 2, 0: /cg\/rt,Meth=SD/, 1: /cg\/bt,Meth=SD/ });
});

t.test('a Notify that its encoding cannot hold is left out, and the next one goes', async (t) => {
  const { peer, requestsAfter } = controlledGateway({}, { encoding: 'ber' });
  const signals = 'SG{an/foo{DR=1,NC={TO}},an/apf{DR=2,NC={TO}}}';
  peer.ask(`T=99{C=\${A=TDM_1/1{E=1{g/sc},${signals}}}}`, gatewayAddress(0), { encoding: 'compact', wait: 1 });
  t.match(requestsAfter(100), { length: 1, 0: /SigID=an\/apf/ });
});

t.test('a wildcard arms every event of its package', async (t) => {
  const { ask, requestsAfter } = controlledGateway();
  t.equal(ask('C=${A=TDM_1/1{E=1{dd/*,g/*},SG{an/apf{NC={TO}}}}}'), 'C=1{A=TDM_1/1}');
  t.match(requestsAfter(3000), [/OE=1{g\/sc/]);
});
