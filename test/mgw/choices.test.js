// What a gateway answers when a command leaves it a choice (H.248.1 7.1.1, 7.1.7 and 7.1.8).
import t from 'tap';
import { BEARERS, controlledGateway } from './controlled.js';

const sdp = (...groups) => groups.map((lines) => `\nv=0\n${lines.replaceAll('|', '\n')}\n`).join('');
const near = (formats, more = '') => `c=IN IP4 $|m=audio $ RTP/AVP ${formats}${more}`;
const far = (formats, more = '') => `c=IN IP4 192.0.2.40|m=audio 30000 RTP/AVP ${formats}${more}`;
const add = (ask, stream) => ask(`C=\${A=\${M{${stream}}}}`);
/** The formats of each alternative in Local, and then in Remote. */
const formatsIn = (reply) =>
  reply.split('R{').map((part) => [...part.matchAll(/RTP\/AVP ([\d ]+)/g)].map(([, formats]) => formats));

t.test('with nothing reserved, one codec is chosen in each direction', async (t) => {
  const { ask } = controlledGateway();
  t.same(formatsIn(add(ask, `O{RV=OFF,RG=OFF},L{${sdp(near('8 0 18'))}}`)), [['8']]);
  t.same(formatsIn(add(ask, `L{${sdp(near('0'), near('8'))}},R{${sdp(far('8'))}}`)), [['8'], ['8']]);
  t.same(formatsIn(add(ask, `L{${sdp(near('8 0 18'))}},R{${sdp(far('3'), far('18 0'))}}`)), [['0'], ['0']]);
  const events = '|a=rtpmap:97 AMR/8000|a=rtpmap:98 G726-32/8000|a=fmtp:98 x|a=rtpmap:101 telephone-event/8000';
  const reply = add(ask, `L{${sdp(near('101 98 97', events))}},R{${sdp(far('110', '|a=rtpmap:110 amr/8000'))}}`);
  t.same(formatsIn(reply), [['101 97'], ['110']], 'dynamic types match by name, and telephone events stay');
  t.notMatch(reply, /:98/);
});

t.test('what is reserved is kept and returned', async (t) => {
  const { ask } = controlledGateway();
  const local = `L{${sdp(near('8 3'), near('0 18'))}}`;
  t.same(formatsIn(add(ask, `O{RV=ON,RG=ON},${local}`)), [['8 3', '0 18']]);
  t.same(formatsIn(add(ask, `O{RV=ON},${local}`)), [['8 3']]);
  t.same(formatsIn(add(ask, `O{RG=ON},${local}`)), [['8', '0']]);
  t.same(formatsIn(ask(`C=1{MF=Ephemeral_1{M{${local}}}}`)), [['8 3', '0 18']], 'the flags outlast a Modify');
});

t.test('a codec that the gateway lacks is never chosen', async (t) => {
  const { ask } = controlledGateway({ missingCodecs: [18, 'AMR'] });
  t.same(formatsIn(add(ask, `L{${sdp(near('18 0 8'))}}`)), [['0']]);
  t.same(formatsIn(add(ask, `O{RV=ON},L{${sdp(near('18 0 8'))}}`)), [['0 8']]);
  t.match(add(ask, `L{${sdp(near('18 96', '|a=rtpmap:96 AMR/8000'))}}`), /ER=510/);
});

t.test('a reply that succeeds leaves nothing open', async (t) => {
  const { ask, gateway } = controlledGateway({ unknownPackages: 'ignore' });
  const attributes = '|a=rtpmap:$ AMR/8000|a=fmtp:$ mode-set=7|a=rtpmap:$ AMR-WB/16000|a=ptime:$|a=rtcp:$|b=AS:$';
  t.match(
    add(ask, `O{RV=ON},L{${sdp(near('$ $', attributes))}}`),
    /m=audio 20000 RTP\/AVP 96 97\|a=rtpmap:96 AMR\/8000\|a=fmtp:96 mode-set=7\|a=rtpmap:97 AMR-WB\/16000\|a=ptime:20\|a=rtcp:20001\|b=AS:64\|/,
  );
  t.match(
    add(ask, 'O{nt/jit=$,tdmc/ec=$,threegup/mode={Supp,Trans}}'),
    /O{nt\/jit=40,tdmc\/ec=off,threegup\/mode=Supp}/,
  );
  t.match(add(ask, 'O{nt/jit=[20:60],tdmc/gain>3}'), /O{nt\/jit=20,tdmc\/gain=4}/);
  t.match(ask('C=-{MF=ROOT{M{TS{root/maxTerminationsPerContext=$}}}}'), /TS{root\/maxTerminationsPerContext=8}/);
  const { size } = gateway.connections.contexts;
  t.match(add(ask, 'L{v=0 c=IN IP4 $ m=audio $ RTP/AVP 8}'), /ER=474/);
  t.match(add(ask, 'O{acme/x=$}'), /ER=501/);
  t.match(add(ask, `L{${sdp(near('8', '|a=crypto:1 $ inline:$'))}}`), /ER=501/);
  t.match(ask('C=${A=TDM_1/1{M{O{threegiptra/UDport=$}}}}'), /ER=449/);
  t.match(ask(`C=-{MF=TDM_1/1{M{L{${sdp(near('8'))}}}}}`), /c=IN IP4 0.0.0.0\|m=audio 0 /);
  t.equal(gateway.connections.contexts.size, size, 'a refusal changes nothing');
});

t.test("the NSAP of an IP bearer holds its realm's address", async (t) => {
  const { ask } = controlledGateway({ realms: [{ address: '192.0.2.20' }] }, { encoding: 'ber' });
  const nsapOf = (type) => /NSAP=(\w+)/.exec(add(ask, `O{${BEARERS[type]}},L{\na=h248item:annexc/NSAP=$\n}`))[1];
  t.equal(nsapOf('nbIp'), `350001C0000214${'00'.repeat(13)}`);
  t.match(nsapOf('nbAtm'), /^490{30}20000002$/);
  t.notMatch(add(ask, 'O{BNCCT/BNCCT=Early,RI/RII=ReUse_Idle}'), /ER=/, 'and the other packages of Q.1950 are known');
});
