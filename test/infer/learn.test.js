// A profile that is learned from a recording gives a gateway that answers like the recorded one.
import { existsSync, readFileSync } from 'node:fs';
import t from 'tap';
import { encode, learnProfile } from 'mcstorm';
import { captureOf } from '../surface/capture.js';
import { CALLS, offerCalls } from '../surface/msc.js';
import { writeData } from '../surface/net.js';
import { codecsFor, mscSettingsOf, parseProfile } from '../surface/profile.js';
import { fileWith, mcstorm } from '../support/cli.js';
import { fromText } from '../support/messages.js';
import { projectPath } from '../support/processes.js';
import { VirtualNetwork } from '../support/virtual-network.js';
import { planOf, TARGET, virtualRun } from '../support/virtual-run.js';

async function learned(file, options) {
  const result = await learnProfile(file, options);
  return { ...result, profile: parseProfile(result.profileText, 'learned') };
}

const FRAMES = {
  udp: ({ bytes }) => bytes,
  tcp: ({ bytes }) => Buffer.concat([Buffer.from([3, 0, (bytes.length + 4) >> 8, (bytes.length + 4) & 255]), bytes]),
  m3ua: ({ bytes, from, to }) =>
    writeData(
      { opc: from.port, dpc: to.port, networkIndicator: 3, routingContext: 21 },
      0,
      bytes,
      new Uint8Array(bytes.length + 64),
    ),
};

/** Captures our own gateways under every kind of call, from `since` milliseconds on. */
function recording(profile, transport, since = 0) {
  const network = new VirtualNetwork();
  const whole = {
    mix: { heartbeat: 3, dtmf: 1 },
    stages: [{ rate: 4, duration: '4s' }],
    msc: { trunks: 2, hold: '700ms', armEvents: true, realm: profile.gateways.realms?.[0].name },
    ...profile,
  };
  const plan = planOf(whole);
  const server = network.addMsc(TARGET, mscSettingsOf(plan.msc, plan));
  server.layer.codecs = codecsFor(plan);
  offerCalls(server, 10, Object.fromEntries(Object.keys(CALLS).map((name) => [name, 1])), [600, 4000]);
  virtualRun(network, whole);
  const payloads = network.sent
    .filter(({ at }) => at >= since)
    .map((sent) => ({
      transport,
      source: sent.from,
      destination: sent.to,
      time: 1e12 + sent.at,
      bytes: FRAMES[transport](sent),
      stream: 1,
      ppid: 3,
    }));
  return fileWith(captureOf(payloads));
}

function agreesWholly(t, { agreement }, atLeast) {
  t.same(agreement.differences, []);
  t.ok(agreement.agreed >= atLeast && agreement.agreed === agreement.compared, `${agreement.agreed} answers agree`);
}

t.test('BER over M3UA, with a registration', async (t) => {
  const gateways = {
    count: 1,
    version: 3,
    profile: 'vendor/7',
    boot: 'warm',
    timeStamp: true,
    rootOctets: 8,
    reasons: { 'warm-register': '902 Warm Boot' },
    trunks: { list: [7, 2100340] },
    realms: [{ name: 'Core', address: '192.0.2.20', firstPort: 4000 }],
  };
  const result = await learned(recording({ gateways }, 'm3ua'));
  agreesWholly(t, result, 100);
  t.hasStrict(result.profile, {
    target: 'm3ua://127.0.0.1:2945',
    encoding: 'ber',
    link: { m3ua: { mscPointCode: 2945, firstPointCode: 10_000, networkIndicator: 3, routingContext: 21 } },
    gateways: { ...gateways, realms: [], mid: '[127.0.0.1]:10000', mcOnly: true, unknownPackages: 'reject' },
  });
  t.match(
    result.profile.gateways.realms.find(({ name }) => name === 'Core'),
    gateways.realms[0],
  );
  t.ok(result.profile.mix.heartbeat > 0 && Math.abs(result.profile.stages[0].rate - 3.5) < 1.5);
});

t.test('text over TCP, from the middle of its calls', async (t) => {
  const terminations = { circuit: 'ds/e1-{pcm}/{timeslot:02}', ephemeral: 'rtp/{n}' };
  const result = await learned(recording({ encoding: 'text', gateways: { count: 1, terminations } }, 'tcp', 2000));
  agreesWholly(t, result, 50);
  t.ok(result.agreement.earlierCalls > 0);
  t.hasStrict(result.profile, {
    target: 'tcp://127.0.0.1:2945',
    encoding: 'text',
    gateways: { terminations, version: 2 },
  });
  t.match(result.profileText, /Guessed: the recording has no registration/);
});

t.test('of several gateways it takes the busiest, or the one that is named', async (t) => {
  const file = recording({ encoding: 'compact', gateways: { count: 3, terminations: { circuit: 'A{n}' } } }, 'udp');
  const busiest = await learned(file);
  const counts = busiest.gateways.map(({ transactions }) => transactions);
  t.same([counts.length, counts[0], busiest.gateway], [3, Math.max(...counts), busiest.gateways[0].name]);
  const named = await learned(file, { gateway: '127.0.0.1:10002' });
  agreesWholly(t, named, 30);
  t.hasStrict(named.profile.gateways, { mid: '[127.0.0.1]:10002', terminations: { circuit: 'A{n}' } });
  await t.rejects(learnProfile(file, { gateway: 'mgw9' }), /no gateway mgw9. It has \[127/);
});

const dialogue = (pairs) =>
  pairs.flatMap(([request, reply], id) => [
    `!/1 mgc T=${id + 1}{${request}}`,
    `!/1 <agw.example> P=${id + 1}{${reply}}`,
  ]);
const sdp = (address, port, formats) => `L{\nv=0\nc=IN IP4 ${address}\nm=audio ${port} RTP/AVP ${formats}\n}`;

t.test('a file of text messages from an access gateway', async (t) => {
  const file = fileWith(
    [
      '!/1 <agw.example> T=90{C=-{SC=ROOT{SV{MT=RS,RE="900",AD=2950,V=1}}}}',
      '!/1 mgc P=90{C=-{SC=ROOT}}',
      ...dialogue([
        ['C=-{MF=port17{E=1{al/of,dd/ce{DM=town}},DM=town{(0x.)}}}', 'C=-{MF=port17}'],
        ['C=-{AV=ROOT{AT{PG}}}', 'C=-{AV=ROOT{PG{g-1,al-1,acme-2}}}'],
        [
          `C=\${A=port17,A=ip/access/\${M{${sdp('$', '$', '18 8 0')}}},A=ip/core/$}`,
          `C=5{A=port17,A=ip/access/77{M{${sdp('192.0.2.7', 5004, 8)}}},A=ip/core/78}`,
        ],
        ['C=5{AV=ip/core/78{AT{SA}}}', 'C=5{AV=ip/core/78{SA{rtp/ps=9}}}'],
        ['C=5{S=ip/access/*{AT{}}}', 'C=5{S=ip/access/77}'],
        ['C=5{MF=ip/access/77}', 'C=5{MF=ip/access/77{ER=430{}}}'],
      ]),
    ].join('\n'),
  );
  const result = await learned(file);
  agreesWholly(t, result, 6);
  t.hasStrict(result.profile, {
    target: undefined,
    stages: [{ rate: 0 }],
    gateways: {
      version: 1,
      profile: 'none',
      reasons: { register: 900 },
      serviceChangeAddress: '2950',
      mcOnly: false,
      missingCodecs: ['18'],
      terminations: { circuit: 'port{n}', ephemeral: ['ip/access/{n}', 'ip/core/{n}'] },
      realms: [{ address: '192.0.2.7', firstPort: 5004 }],
    },
  });
});

t.test('a gateway that registers without its port, and chooses names like those of its lines', async (t) => {
  const file = fileWith(
    [
      '!/1 <agw.example> T=90{C=-{SC=ROOT{SV{MT=RS,RE="901",PF=resgw/1}}}}',
      ...dialogue([
        ['C=${A=A4444}', 'ER=505{}'],
        ['C=${A=A4444,A=$}', 'C=5{A=A4444,A=A4445}'],
        ['C=5{S=A4444,S=A4445}', 'C=5{S=A4444{SA{nt/dur=4}},S=A4445{SA{rtp/ps=9}}}'],
      ]).map((text) => text.replace('>', '>:2950')),
    ].join('\n'),
  );
  const result = await learned(file);
  agreesWholly(t, result, 3);
  t.equal(result.gateways.length, 1);
  t.hasStrict(result.profile.gateways, { mid: '<agw.example>:2950', profile: 'resgw/1' });
});

t.test('the number of an ephemeral name need not come last', async (t) => {
  const { profile } = await learned(fileWith(dialogue([['C=${A=$}', 'C=5{A=rtp/17/toip}']]).join('\n')));
  t.equal(profile.gateways.terminations.ephemeral, 'rtp/{n}/toip');
});

t.test('an answer that differs in what matters does not agree', async (t) => {
  const audit = (state, law = 'a') => ['C=-{AV=TDM_1/1{AT{M}}}', `C=-{AV=TDM_1/1{M{TS{SI=${state},acme/law=${law}}}}}`];
  const add = (formats) => [
    `C=\${A=\${M{${sdp('$', '$', '8 0')}}}}`,
    `C=9{A=Ephemeral_4{M{${sdp('192.0.2.7', 5004, formats)}}}}`,
  ];
  const packages = (list) => ['C=-{AV=ROOT{AT{PG}}}', `C=-{AV=ROOT{PG{${list}}}}`];
  for (const [usual, odd, difference] of [
    [audit('IV'), audit('OS'), /service state of TDM_1\/1: recorded outOfService; ours inService/],
    [audit('IV'), audit('IV', 'u'), /acme\/law/],
    [audit('IV'), ['C=-{AV=TDM_1/1{AT{}}}', 'ER=511{}'], /recorded error 511.*ours success/],
    [audit('IV'), ['C=-{AV=TDM_1/1{AT{}}}', 'ER=505{}'], /recorded error 505.*ours success/],
    [audit('IV'), ['C=-{AV=TDM_1/*{AT{}}}', 'C=-{AV=TDM_1/1}'], /ours also answers for TDM_1\/2/],
    [add('8'), add('0'), /Local of .*recorded audio ip4 0; ours audio ip4 8/],
    [packages('g-1'), packages('g-2'), /packages/],
  ]) {
    const { agreement } = await learned(fileWith(dialogue([usual, usual, odd]).join('\n')));
    t.match(agreement, { compared: 3, agreed: 2, differences: [{ transactionId: 3, difference }] });
  }
});

t.test('repeats count once, and what a profile cannot hold becomes a comment', async (t) => {
  const [request, reply] = dialogue([['C=-{AV=ROOT{AT{}}}', 'C=-{AV=ROOT}']]);
  const boot = fromText('!/1 <agw.example> T=9{C=-{SC=ROOT{SV{MT=RS,RE=901,V=1}}}}');
  boot.transactions[0].actions[0].commands[0].services.reason = [{ quoted: '901 \nrole: msc' }];
  const ber = [boot, ...[request, request, reply, reply].map(fromText)].map((message) => encode(message, 'ber'));
  const { agreement, profile, profileText } = await learned(fileWith(Buffer.concat(ber)));
  t.match([agreement, profile], [{ compared: 1, unanswered: 0 }, { role: 'mgw' }]);
  t.match(profileText, /not usable[^]*# reasons:/);
});

t.test('the command writes the profile, and prints the agreement', async (t) => {
  const source = { ip: '192.0.2.1', port: 2944 };
  const [request, reply] = dialogue([['C=-{AV=ROOT{AT{}}}', 'C=-{AV=ROOT}']]).map((text) => Buffer.from(text));
  const ends = { transport: 'udp', time: 1e12, source, destination: { ip: '192.0.2.2', port: 2944 } };
  const capture = fileWith(
    captureOf([
      { ...ends, bytes: request },
      { ...ends, source: ends.destination, destination: source, bytes: reply },
    ]),
  );
  const file = `${capture}.yaml`;
  t.match(await mcstorm('init', file, '--from', capture).done, { code: 0, stdout: /1 of 1 answer .*\(100%\)/ });
  t.match(readFileSync(file, 'utf8'), /^target: udp:\/\/192.0.2.1:2944\n[^]*# addresses: 192.0.2.2/m);
});

const samples = projectPath('../shared/samples');
t.test('the samples of real equipment', { skip: !existsSync(samples) && 'they are not here' }, async (t) => {
  const trunk = await learned(`${samples}/trunk-gateway-udp.pcapng`);
  t.ok(trunk.agreement.compared === 63 && trunk.agreement.agreed >= 57, `${trunk.agreement.agreed} of 63`);
  t.match((await learned(`${samples}/mc-audit-m3ua.pcap`)).agreement, { compared: 1, agreed: 1 });
  t.match(await learned(`${samples}/modify-sctp.pcap`), { gateway: '<mg-tr>:16384', agreement: { compared: 0 } });
});
