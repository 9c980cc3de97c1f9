import t from 'tap';
import { encode } from '../../dist/index.js';
import { testWithPeer } from '../support/conditions.js';
import { fromText } from '../support/messages.js';
import { scriptedPeer } from '../support/scripted-peer.js';
import { local, midAt, VirtualNetwork } from '../support/virtual-network.js';
import { gatewayAddress, TARGET, virtualRun } from '../support/virtual-run.js';
import { addNode, echo } from '../transaction/node.js';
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
