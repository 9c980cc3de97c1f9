import t from 'tap';
import { encode } from '../../dist/index.js';
import { CALLS } from '../surface/msc.js';
import { testWithPeer } from '../support/conditions.js';
import { fromText } from '../support/messages.js';
import { scriptedPeer } from '../support/scripted-peer.js';
import { local, midAt, VirtualNetwork } from '../support/virtual-network.js';
import { gatewayAddress, TARGET, virtualRun } from '../support/virtual-run.js';
import { addNode, echo } from '../transaction/node.js';
import { pair } from '../msc/pair.js';
import { dissect, TSHARK_MISSING } from './tshark.js';

const TESTER = local(1);

/** One of each kind of message that a gateway, the MSC Server and their transaction layer can send. */
function everythingWeSend(encoding) {
  const sent = [];
  for (const gateways of [{ timeStamp: true, rootOctets: 8 }, {}]) {
    const network = new VirtualNetwork();
    network.addMsc(TARGET, { redirectTo: midAt(local(3)) });
    network.addMsc(local(3));
    virtualRun(network, {
      encoding,
      gateways: { count: 2, ...gateways },
      transactions: { acknowledgeAll: true },
      stages: [{ rate: 2, duration: '1s' }],
    });
    const tester = scriptedPeer(network, TESTER);
    const slow = addNode(network, local(4), {
      settings: { maxMessageBytes: 200, perMessage: 10 },
      encoding,
      version: 3,
    });
    slow.execute = (request, now) => network.at(now + 1000, (later) => request.respond(echo(request), later));
    addNode(network, local(5), { encoding, version: 3 }).request(local(4), `C=1{${new Array(20).fill('S=TDM_1/1')}}`);
    network.runFor(2000);
    for (const to of [local(3), gatewayAddress(0)]) {
      const request = 'T=1{C=-{AV=ROOT{AT{}}}}T=2{C=-{N=TDM_1/1{OE=1{g/cause}}}}T=3{C=${A=$}}';
      tester.ask(request, to, { encoding });
      const bytes = encode(fromText('!/2 peer T=9{C=-{S=TDM_1/1,S=TDM_1/2}}'), encoding);
      for (let at = 0; at < bytes.length; at++) {
        tester.sendRaw(Buffer.from(bytes).fill(0xff, at + 1, Math.min(at + 2, bytes.length)), to);
        network.runFor(31_000);
      }
    }
    sent.push(...network.sent.filter(({ from }) => from !== TESTER).map(({ bytes }) => bytes));
  }
  return sent;
}

for (const encoding of ['ber', 'text', 'compact']) {
  testWithPeer(t, TSHARK_MISSING, `tshark flags nothing that we send in ${encoding}`, async (t) => {
    // tshark's text dissector does not know version 3's SegmentReply at all. OTP judges those.
    const sent = everythingWeSend(encoding).filter((bytes) => !/\n(?:SM|Segment) ?=/.test(bytes));
    const { recognised, flagged } = dissect(sent, encoding);
    t.ok(sent.length > 100);
    t.equal(recognised, sent.length);
    t.same(flagged, []);
    t.equal(
      dissect([encoding === 'ber' ? sent[0].subarray(0, 40) : Buffer.from('!/2 [1.2.3.4] T=1{C=-{Q')], encoding).flagged
        .length,
      1,
      'and it does flag a broken one',
    );
  });
}

testWithPeer(t, TSHARK_MISSING, 'tshark reads the numbers that our registry gives to names', async (t) => {
  const add = `A=\${M{O{BCP/BNCChar=IP/RTP,threegup/mode=Supp,threegup/interface=CN,threegup/initdir=out,threegup/delerrsdu=NA,
    threegint/ipint=AoIP,threegtfoc/tfoenable=Off,BT/TunOpt=NO,tdmc/ec=on,threegiptra/UDport=20000}},E=1{GB/BNCChange,g/cause},SG{bcg/brt,GB/EstBNC}}`;
  const { flagged, details } = dissect([encode(fromText(`!/2 mgw T=1{C=\${${add}}}`), 'ber')], 'ber');
  t.same(flagged, []);
  const text = details();
  for (const expected of [
    'IP/RTP',
    'Support mode',
    'CN (Nb interface)',
    'Outgoing',
    'Not Applicable',
    'AoIP',
    'Off (2)',
    'Echo Cancellation: On',
    '20000',
    'BNCChange',
    'Cause',
    'brt',
    'Establish BNC',
  ]) {
    t.ok(text.toLowerCase().includes(expected.toLowerCase()), expected);
  }
});

/** Both sides' messages for a boot with its audits, one call of each kind, and the heartbeats. */
function wholeCalls(encoding) {
  const { network, call, server } = pair({ encoding, msc: { armEvents: true, hold: 1000 } });
  for (const kind of Object.keys(CALLS)) call(kind);
  network.runFor(60_000);
  return { sent: network.sent.map(({ bytes }) => bytes), completed: server.counts.callsCompleted };
}

for (const encoding of ['ber', 'text', 'compact']) {
  testWithPeer(t, TSHARK_MISSING, `tshark flags nothing in whole calls in ${encoding}`, async (t) => {
    const { sent, completed } = wholeCalls(encoding);
    const { recognised, flagged } = dissect(sent, encoding);
    // In text it remarks on the empty Signals descriptor, which is the standard way to stop a tone.
    const stopsTone = /\t(?:Empty Signal Descriptor: |No Descriptor detectable: .*[{,]SG})/s;
    t.same(
      [completed, recognised, flagged.filter((line) => !stopsTone.test(line))],
      [Object.keys(CALLS).length, sent.length, []],
    );
  });
}

testWithPeer(t, TSHARK_MISSING, 'tshark shows the names in our Prepare IP Transport', async (t) => {
  const { call, after, network } = pair();
  call();
  network.runFor(1000);
  const datagrams = network.sent.map(({ bytes }) => bytes);
  const index = after(0).all.findIndex(({ body }) => body.includes('UDport=$'));
  const text = dissect([datagrams[index]], 'ber').details();
  t.same(
    [...text.matchAll(/PkgName: .*\((0x\w+)\)\n +(?:\S+ )*?Parameter: (.*) \(\d+\)/g)].map(
      (found) => `${found[1]} ${found[2]}`,
    ),
    [
      '0x001e BNC Characteristics (BNCChar)',
      '0x002f Mode',
      '0x002f Versions',
      '0x002f delerrsdu',
      '0x002f interface',
      '0x002f initdir',
      '0x0083 IP V4 transport address',
      '0x0083 UDP port',
      '0x0000 ACodec',
    ],
  );
  for (const name of [
    'threegup (3G User Plane)',
    'threegiptra (3G IP transport)',
    'IP/RTP',
    'RAN (Iu interface)',
    'UMTS AMR 2',
    'BNCChange',
    'Termination Heartbeat',
  ])
    t.match(text, name);
});
