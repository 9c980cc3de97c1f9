// Vectors and captures that are not ours, and so are read where they lie.
import { readFileSync } from 'node:fs';
import t from 'tap';
import { decode, encode } from '../../dist/index.js';
import { payloadsOf, TSHARK_MISSING } from '../interop/tshark.js';
import { SHARED_MISSING, sharedPath, testWithPeer } from '../support/conditions.js';
import { bodyOf, fromHex, plain } from '../support/messages.js';

t.test('the BER vectors of the facts sheet', { skip: SHARED_MISSING }, async (t) => {
  const vectors = [...readFileSync(sharedPath('spec/mc-facts.md'), 'utf8').matchAll(/\| `(30[\da-f]{40,})` \|/g)].map(
    ([, hex]) => hex,
  );
  const meanings = [
    /^T=1{C=-{SC=ROOT{SV{MT=RS,RE="901",V=2,PF=threegbicsn\/2}}}}$/,
    /^P=1{C=-{SC=ROOT{SV{V=2}}}}$/,
    /^T=2{C=\${A=\${M{O{MO=SR,BCP\/BNCChar=IP\/RTP,threegup\/mode=Supp,threegup\/upversions=\[2],.*UDport=\$},L{\s+a=h248item:annexc\/ACodec=0206\s+}},E=1{GB\/BNCChange,g\/cause}}}}$/,
    /^P=2{C=7{A=Ephemeral_1{M{O{threegiptra\/ipv4trans=C0000214,threegiptra\/UDport=20000}}}}}$/,
    /^T=3{C=-{W-AV=TDM_1\/\*{AT{M{TS{SI}}}}}}$/,
    /^P=3{C=-{AV=TDM_1\/\*{M{TS{SI=IV}}}}}$/,
    /^T=5{C=-{AV=ROOT{AT{}}}}$/,
  ];
  t.equal(vectors.length, meanings.length);
  vectors.forEach((hex, index) => {
    t.match(bodyOf(fromHex(hex)), meanings[index]);
    for (const encoding of ['text', 'compact']) {
      t.equal(
        encode(decode(encode(fromHex(hex), encoding)), 'ber').toString('hex'),
        hex,
        `the same octets after a trip through ${encoding}`,
      );
    }
  });
});

t.test('captures of real equipment', { skip: SHARED_MISSING }, async (t) => {
  await testWithPeer(t, TSHARK_MISSING, 'every message decodes, and survives being written again', async (t) => {
    const files = ['mc-audit-m3ua.pcap', 'modify-sctp.pcap', 'trunk-gateway-udp.pcapng'];
    const messages = files
      .flatMap((file) => payloadsOf(sharedPath(`samples/${file}`)))
      .map((bytes) => plain(decode(bytes)));
    t.equal(messages.length, 133);
    for (const encoding of ['text', 'compact'])
      t.strictSame(
        messages.map((message) => plain(decode(encode(message, encoding)))),
        messages,
      );
  });
});
