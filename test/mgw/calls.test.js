import t from 'tap';
import { BEARERS, controlledGateway } from './controlled.js';

const CHOOSE = 'threegiptra/ipv4trans=$,threegiptra/UDport=$';
const prepare = (more = '', local = '') => `C=\${A=\${M{O{${BEARERS.iuIp},${CHOOSE}${more}}${local}}}}`;
const codec = (hex) => `,L{a=h248item:annexc/ACodec=${hex}}`;
const hex = (text) => Buffer.from(text).toString('hex');
const tunnel = (type) => `SG{BT/BIT{BIT=2020${hex(`v=0\r\na=ipbcp:1 ${type}\r\nm=audio 9 RTP/AVP 99\r\n`)}}}`;
const tunnelled = (notify) => String(Buffer.from(/BIT=(\w+)/.exec(notify)[1], 'hex'));

for (const encoding of ['compact', 'ber']) {
  t.test(`Prepare IP Transport in ${encoding}`, async (t) => {
    const { ask, requestsAfter } = controlledGateway({}, { encoding });
    t.equal(
      ask(prepare().replace(/}}$/, ',E=4{GB/BNCChange,g/cause}}}')),
      'C=1{A=Ephemeral_1{M{O{threegiptra/ipv4trans=C6120001,threegiptra/UDport=20000}}}}',
    );
    t.same(requestsAfter(100), ['C=1{N=Ephemeral_1{OE=4{GB/BNCChange{Type=Est}}}}']);
    t.match(ask(prepare().replace('C=$', 'C=1')), /^C=1{A=Ephemeral_2{.*=20002/, 'in a context that exists');
    t.equal(
      ask('C=${A=${M{ST=1{O{threegiptra/ipv6trans=$}}}}}'),
      'C=2{A=Ephemeral_3{M{ST=1{O{threegiptra/ipv6trans=20010DB8000000000000000000000001}}}}}',
    );
    t.equal(
      ask('C=2{A=${M{L{v=0\nc=IN IP4 $\nm=audio $ RTP/AVP 8\nv=0\nm=image $ udptl t38}}}}'),
      'C=2{A=Ephemeral_4{M{L{|v=0|c=IN IP4 198.18.0.1|m=audio 20006 RTP/AVP 8|}}}}',
      'in SDP',
    );
    t.match(
      ask('C=2{A=${M{L{a=h248item:annexc/IPv4=$\na=h248item:annexc/Port=$}}}}'),
      /IPv4=C6120001\|.*Port=20008/,
      'in annex C tags',
    );
  });

  t.test(`the exclusions of its notes in ${encoding}`, async (t) => {
    const { ask } = controlledGateway({}, { encoding });
    for (const [more, local, isAllowed] of [
      [',annexc/TMR=02', '', true],
      [',annexc/TMR=02,threegcsden/bitrate=64000', '', true],
      [',annexc/TMR=00', codec('0206'), true],
      [',threegcsden/bitrate=57600,threegcsd/plmnbc=0401A1,threegctm/trpt=ctm', codec('02FF'), true],
      [',annexc/TMR=02,threegcsden/bitrate=57600', '', false],
      [',annexc/USI=8890,threegcsd/plmnbc=0401A1', '', false],
      [',annexc/TMR=02', codec('02FF'), false],
    ]) {
      t.match(ask(prepare(more, local)), isAllowed ? /^C=\d{A=Eph/ : /^C=-{A=\${ER=473}}$/, more + local);
    }
  });

  t.test(`the IPBCP tunnel in ${encoding}`, async (t) => {
    const { ask, requestsAfter, peer } = controlledGateway({}, { encoding });
    const add = (option, signals) =>
      ask(`C=\${A=\${M{O{${BEARERS.nbIp},BT/TunOpt=${option}}},E=6{BT/TIND,GB/BNCChange,g/cause},${signals}}}`);
    add(1, tunnel('Request').replace('SG{', 'SG{GB/EstBNC,'));
    t.same(
      peer.heard.at(-1).message.transactions.map(({ kind }) => kind),
      ['reply', 'request'],
      'option 1 answers in the message of the reply',
    );
    const [accepted, established] = requestsAfter(100);
    t.match(
      tunnelled(accepted),
      /^ {2}v=0.*c=IN IP4 198.18.0.1.*ipbcp:1 Accepted\r\nm=audio 20000 RTP\/AVP 99\r\na=rtpmap:99 VND.3GPP.IUFP\/16000/s,
    );
    t.match(established, 'Type=Est');

    add(2, 'SG{GB/EstBNC}');
    t.equal(peer.heard.at(-1).message.transactions.length, 1);
    t.match(requestsAfter(1000).map(tunnelled), [/ipbcp:1 Request/], 'it is not established until the far end accepts');
    ask(`C=2{MF=Ephemeral_2{${tunnel('Accepted')}}}`);
    t.same(requestsAfter(100), ['C=2{N=Ephemeral_2{OE=6{GB/BNCChange{Type=Est}}}}']);
    ask('C=2{MF=Ephemeral_2{SG{BT/BIT{BIT=2020ff}}}}');
    t.match(requestsAfter(100).map(tunnelled), [/ipbcp:1 Confused/]);
    ask(`C=2{MF=Ephemeral_2{${tunnel('Rejected')}}}`);
    t.match(requestsAfter(100), [/g\/cause/]);
  });
}

t.test('pools are finite, and each realm has its own', async (t) => {
  const realms = [
    { name: 'access', ports: 2, firstPort: 100 },
    { name: 'core', address: '198.18.0.2', ports: 1 },
  ];
  const { ask } = controlledGateway({ realms, atmTerminations: 1 });
  t.match(
    [1, 2, 3].map(() => ask(prepare())),
    [/=100}/, /=102}/, /^C=-{A=\${ER=510}}$/],
  );
  t.match(
    [1, 2].map(() => ask(prepare(',ipdc/realm="core"'))),
    [/=C6120002/, /ER=510/],
  );
  t.match(ask(prepare(',ipdc/realm="other"')), 'ER=449');
  ask('C=1{S=*}');
  t.match(ask(prepare()), '=100}', 'a port comes back');
  const atm = `C=\${A=\${M{O{${BEARERS.iuAtm}},L{a=h248item:annexc/NSAP=$\na=h248item:annexc/BIR=$}}}}`;
  t.match(
    [1, 2].map(() => ask(atm)),
    [/NSAP=49\w{38}\|.*BIR=20000005/, /ER=510/],
  );
});

t.test('Add, Modify, Move and Subtract', async (t) => {
  const { ask, gateway, network } = controlledGateway();
  for (const [request, reply] of [
    ['C=${A=TDM_1/1{M{O{MO=SO,tdmc/ec=on}}},A=TDM_2/$}', 'C=1{A=TDM_1/1,A=TDM_2/1}'],
    ['C=${A=TDM_1/1}', 'C=-{A=TDM_1/1{ER=433}}'],
    ['C=-{A=TDM_1/2}', 'C=-{A=TDM_1/2{ER=421}}'],
    ['C=1{A=ROOT}', 'C=1{A=ROOT{ER=410}}'],
    ['C=1{MF=TDM_1/1{M{O{MO=SR}},AT{M}}}', 'C=1{MF=TDM_1/1{M{TS{SI=IV},O{MO=SR}}}}'],
    ['C=1{MF=TDM_1/1{M{O{MO=LB,acme/x=1}}},S=TDM_1/1}', 'C=1{MF=TDM_1/1{ER=440}}'],
    [
      'C=1{O-MF=TDM_1/1{M{O{tdmc/x=1}}},AV=TDM_1/1{AT{M}}}',
      'C=1{MF=TDM_1/1{ER=450},AV=TDM_1/1{M{TS{SI=IV},O{MO=SR}}}}',
    ],
    ['C=1{MF=TDM_1/1{SG,SG}}', 'C=1{MF=TDM_1/1{ER=448}}'],
    ['C=1{MF=TDM_1/1{EB{g/sc}}}', 'C=1{MF=TDM_1/1{ER=444}}'],
    ['C=1{MF=TDM_1/1{SG{GB/EstBNC}}}', 'C=1{MF=TDM_1/1{ER=513}}'],
    ['C=1{MF=TDM_1/1{SG{cg/x}}}', 'C=1{MF=TDM_1/1{ER=452}}'],
    ['C=1{MF=*{SG},W-MF=*{SG}}', 'C=1{MF=TDM_1/1,MF=TDM_2/1,MF=*}'],
    ['C=1{TP{TDM_1/1,TDM_2/1,OW}}', 'C=1{TP{TDM_1/1,TDM_2/1,OW}}'],
    ['C=1{TP{TDM_1/1,TDM_2/2,OW}}', 'C=1{ER=435}'],
    ['C=1{TP{TDM_2/1,$,IS},A=$}', 'C=1{A=Ephemeral_1}'],
    ['C=1{CA{TP}}', 'C=1{TP{TDM_1/1,TDM_2/1,OW,TDM_2/1,Ephemeral_1,IS}}'],
    ['C=${MV=TDM_2/1}', 'C=2{MV=TDM_2/1}'],
    ['C=1{CA{TP}}', 'C=1{PR=0}'],
    ['C=2{MV=TDM_2/9}', 'C=2{MV=TDM_2/9{ER=421}}'],
    ['C=1{MV=TDM_2/1},C=2{S=*}', 'C=1{MV=TDM_2/1},C=2{ER=411}'],
    ['C=-{S=TDM_1/9}', 'C=-{S=TDM_1/9{ER=421}}'],
    ['C=1{S=Ephemeral_1{AT{}},S=Ephemeral_1}', 'C=1{S=Ephemeral_1,S=Ephemeral_1{ER=430}}'],
    [`C=1{${'A=$,'.repeat(6)}A=$}`, /A=Ephemeral_7,A=\${ER=434}}$/],
    ['C=1{N=TDM_1/1{OE=1{g/cause}}}', 'C=1{N=TDM_1/1{ER=443}}'],
  ]) {
    if (typeof reply === 'string') t.equal(ask(request), reply, request);
    else t.match(ask(request), reply, request);
  }
  network.runFor(1000);
  t.match(
    ask('C=1{S=TDM_1/1}'),
    /^C=1{S=TDM_1\/1{SA{nt\/dur=10\d\d,nt\/os=0,nt\/or=0}}}$/,
    'with no Audit descriptor, the statistics',
  );
  t.equal(
    ask('C=-{AV=TDM_1/1{AT{M}}}'),
    'C=-{AV=TDM_1/1{M{TS{SI=IV},O{MO=IN}}}}',
    'a circuit is back with its defaults',
  );
  t.equal(ask('C=*{W-S=*{AT{}}}'), 'C=*{S=*}');
  t.same([gateway.connections.contexts.size, gateway.connections.terminations.size], [0, 0]);
  gateway.service.markCircuits({ pcm: 1 }, false);
  t.equal(ask('C=${A=TDM_1/1}'), 'C=-{A=TDM_1/1{ER=503}}');
});

t.test('unknown packages can be ignored, or declared', async (t) => {
  const request = 'C=${A=TDM_1/1{M{O{acme/level=2}},E=1{acme/alarm}}}';
  t.equal(controlledGateway({ unknownPackages: 'ignore' }).ask(request), 'C=1{A=TDM_1/1}');
  const packages = [
    { name: 'acme', id: '0x8001', properties: { level: { id: 1, type: 'integer' } }, events: { alarm: { id: 1 } } },
  ];
  t.equal(controlledGateway({}, { packages }).ask(request), 'C=1{A=TDM_1/1}');
});

t.test('topology goes before a Subtract in the same action, and after an Add that it needs', async (t) => {
  const { ask } = controlledGateway();
  ask('C=${A=TDM_1/1,A=TDM_1/2}');
  t.equal(ask('C=1{TP{TDM_1/1,TDM_1/2,IS,TDM_1/1,TDM_1/3,OW},S=TDM_1/2{AT{}},A=TDM_1/3}'), 'C=1{S=TDM_1/2,A=TDM_1/3}');
  t.equal(ask('C=1{CA{TP}}'), 'C=1{TP{TDM_1/1,TDM_1/3,OW}}');
});

t.test('the tunnel option outlasts a change of mode', async (t) => {
  const { ask, requestsAfter } = controlledGateway();
  ask(`C=\${A=\${M{O{${BEARERS.nbIp},BT/TunOpt=2}},E=1{BT/TIND,GB/BNCChange}}}`);
  ask('C=1{MF=Ephemeral_1{M{O{MO=SR}},SG{GB/EstBNC}}}');
  t.match(requestsAfter(1000), { length: 1, 0: /BT\/TIND/ });
});
