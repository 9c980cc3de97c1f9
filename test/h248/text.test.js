import t from 'tap';
import { encode } from '../../dist/index.js';
import { bodyOf, faultOf, fromText, plain } from '../support/messages.js';

const read = (body, version = 2) => bodyOf(fromText(`!/${version} mgw ${body}`));
const firstCommand = (body, version = 2) =>
  plain(fromText(`!/${version} mgw ${body}`).transactions[0].actions[0].commands[0]);

t.test('a registration is written as the grammar has it', async (t) => {
  const message = fromText('!/1 [192.0.2.7]:2944 T=4{C=-{SC=ROOT{SV{MT=RS,RE="902",V=2}}}}');
  t.equal(String(encode(message, 'compact')), '!/1 [192.0.2.7]:2944\nT=4{C=-{SC=ROOT{SV{MT=RS,RE="902",V=2}}}}');
  t.equal(
    String(encode(message, 'text')).replaceAll('\t', ''),
    'MEGACO/1 [192.0.2.7]:2944\nTransaction = 4 {\nContext = - {\nServiceChange = ROOT {\nServices {\nMethod = Restart,\nReason = "902",\nVersion = 2\n}\n}\n}\n}\n',
  );
});

t.test('what peers really send', async (t) => {
  for (const [sent, meant, version] of [
    [
      'tRaNsAcTiOn = 1 { c = - { modify = a/1 { m { LocalControl { mo = SendReceive } } } } }',
      'T=1{C=-{MF=a/1{M{O{MO=SR}}}}}',
    ],
    ['; one\rT=1{ ; two }\r\nC=-{;three\nS=a}} ; no line end', 'T=1{C=-{S=a}}'],
    ['T=1{C=-{MF=a{SG{}}}}', 'T=1{C=-{MF=a{SG}}}'],
    ['T=1{C=-{MF=a{Signals}}}', 'T=1{C=-{MF=a{SG}}}'],
    ['T=1{C=-{MF=a{M{R{}}}}}', 'T=1{C=-{MF=a{M{R{}}}}}'],
    ['T=1{C=-{o-w-S=*}}', 'T=1{C=-{O-W-S=*}}'],
    ['P=1{C=-{W-AV=TDM_1/*}}', 'P=1{C=-{AV=TDM_1/*}}'],
    ['P=1{C=7{AV=Context{TDM_1/1,TDM_1/2}}}', 'P=1{C=7{AV=C{TDM_1/1,TDM_1/2}}}'],
    ['P=1{C=7{A=a,Error=510{}}}', 'P=1{C=7{A=a,ER=510{}}}'],
    ['P=1{C=7}', 'P=1{C=7}', 3],
    ['P=5/3/END{C=7{A=a}}Segment=5/1 K{5,7-9}PN=3{}', 'P=5/3/&{C=7{A=a}}SM=5/1\nK{5,7-9}PN=3{}', 3],
    ['T=1{C=1{EmergencyOffToken}}', 'T=1{C=1{EGO}}'],
    ['T=1{C=1{CA{PR=1,ANDLgc}}}', 'T=1{C=1{CA{PR=1,ANDLgc}}}', 3],
    ['T=1{C=1{CA{PR=1,ANSLgc}}}', 'T=1{C=1{CA{PR=1,ANDLgc}}}', 3],
    ['T=1{C=1{MF=a{E=1{dd/ce{DM{T:9,(1|2)}}}}}}', 'T=1{C=1{MF=a{E=1{dd/ce{DM={T:9,(1|2)}}}}}}'],
    ['T=1{C=1{EM,MF=a{E=1{g/sc{EB{SG{cg/rt}}}}}}}', 'T=1{C=1{EG,MF=a{E=1{g/sc{EM{SG{cg/rt}}}}}}}', 1],
    ['T=1{C=1{MF=a{SG{cg/rt{DI=EX,RQ=4}}}}}', 'T=1{C=1{MF=a{SG{cg/rt{SPADI=EX,SPARQ=4}}}}}', 3],
    ['T=1{C=1{TP{a,b,OWE,ST=2,c,d,IS}}}', 'T=1{C=1{TP{a,b,OWE,ST=2,c,d,IS}}}', 3],
    ['T=1{C=-{SC=ROOT{SV{RE=901,MT=x-own,X+v=1}}}}', 'T=1{C=-{SC=ROOT{SV{MT=X-own,RE="901",X+v=1}}}}'],
    ['T=1{C=-{S=a}}\0', 'T=1{C=-{S=a}}'],
  ]) {
    t.equal(read(sent, version), meant, JSON.stringify(sent));
  }
});

t.test('keywords are not reserved', async (t) => {
  t.same(firstCommand('T=1{C=-{A=A{M{O{it/in=Both}}}}}').descriptors[0].stream.localControl.properties, [
    { name: 'it/in', values: ['Both'] },
  ]);
  t.same(firstCommand('P=1{C=-{AV=Context}}'), { kind: 'auditValue', termination: 'Context', descriptors: [] });
  t.same(firstCommand('T=1{C=-{MF=a{SG{an/apf{di=both}}}}}', 3).descriptors[0].signals[0], {
    kind: 'signal',
    name: 'an/apf',
    parameters: [{ name: 'di', values: ['both'] }],
  });
  t.same(firstCommand('T=1{C=-{N=a{OE=1{abcdefghtijk/lmno}}}}').observedEvents.events, [
    { name: 'abcdefghtijk/lmno', parameters: [] },
  ]);
});

t.test('SDP', async (t) => {
  const { local } = firstCommand(
    'T=1{C=-{MF=a{M{L{ \n v=0\rc=IN IP4 $\r\na=x:{;\\}\nv=0\nnonsense\na=h248item:tdmc/ec=on\na=h248item:?}}}}}',
  ).descriptors[0].stream;
  const lines = local.map((group) => group.map(({ name, values }) => `${name}|${values}`));
  t.same(lines, [
    ['v|0', 'c|IN IP4 $', 'a|x:{;}'],
    ['v|0', '|nonsense', 'tdmc/ec|on', 'a|h248item:?'],
  ]);
});

t.test('every form of MID', async (t) => {
  for (const [text, mid] of [
    ['[192.0.2.1]', { kind: 'ip4', address: '192.0.2.1' }],
    ['[2001:DB8:0:0:0:0:0:A]:2945', { kind: 'ip6', address: '2001:db8::a', port: 2945 }],
    ['[::ffff:1.2.3.4]', { kind: 'ip6', address: '::ffff:102:304' }],
    ['<mgw-1.example.net>:7', { kind: 'domain', name: 'mgw-1.example.net', port: 7 }],
    ['shelf/2@site', { kind: 'device', name: 'shelf/2@site' }],
    ['MTP { 10A1B }', { kind: 'mtp', address: '010a1b' }],
  ]) {
    t.same(fromText(`MEGACO/2 ${text}\nK{1}`).mid, mid, text);
  }
});

t.test('a fault has the code of its level, and its offset', async (t) => {
  // Each ^ marks where the fault is.
  for (const [marked, code] of [
    ['^hello', 400],
    ['MEGACO/2^mgc K{1}', 400],
    ['!/2 [^1.2.3.256] K{1}', 400],
    ['!/^4 mgw K{1}', 406],
    ['!/2 mgw ^', 403],
    ['!/2 mgw T=^4294967296{C=-{S=a}}', 403],
    ['!/2 mgw T=1{C=-{S=a}^', 403],
    ['!/2 mgw T=1{C=-{S=a}}^,T=2{C=-{S=a}}', 403],
    ['!/2 mgw T=1{^}', 422],
    ['!/2 mgw T=1{C=^x{S=a}}', 422],
    ['!/2 mgw T=1{C=-{S=a,^}}', 422],
    ['!/2 mgw T=1{C=-{^Launch=a}}', 442],
    [`!/2 mgw T=1{C=-{S=^${'a'.repeat(65)}}}`, 442],
    ['!/2 mgw T=1{C=-{MF=a{M{O{MO=SR,^MO=IN}}}}}', 442],
    ['!/2 mgw T=1{C=-{SC=ROOT{^SV{MT=RS}}}}', 442],
    ['!/2 mgw T=1{C=-{MF=a{M{O{a/b="x^\ny"}}}}}', 442],
    ['!/2 mgw T=1{C=-{MF=a{M{L{v=^\0}}}}}', 442],
  ]) {
    t.match(faultOf(marked.replace('^', '')), { code, offset: marked.indexOf('^') }, JSON.stringify(marked));
  }
});

t.test('limits', async (t) => {
  const nested = (depth) => `!/3 mgw T=1{C=-{MF=a{${'E=1{g/sc{NBRN{EM{'.repeat(depth)}E${'}}}}'.repeat(depth)}}}}`;
  t.equal(faultOf(nested(8)), undefined);
  t.match(faultOf(nested(9)).reason, /embedded more than 8 deep/);
  t.match(faultOf(nested(3000)).reason, /embedded more than 8 deep/);
  t.match(faultOf(`!/3 mgw T=1{C=-{CA{${'CT{'.repeat(20_000)}`), { code: 422 });
  t.equal(faultOf('!/2 mgw K{1}'.padEnd(65_535)), undefined);
  t.match(faultOf('!/2 mgw K{1}'.padEnd(65_536)), { code: 400, reason: /limit is 65535/ });
});

t.test('a value cannot pass for syntax', async (t) => {
  const withCommand = (command) => () =>
    bodyOf({
      version: 2,
      mid: { kind: 'device', name: 'a' },
      transactions: [{ kind: 'reply', id: 1, actions: [{ contextId: 0, commands: [command] }] }],
    });
  const withMedia = (stream) =>
    withCommand({ kind: 'add', terminations: ['a'], descriptors: [{ kind: 'media', stream }] });
  t.throws(withCommand({ kind: 'notify', terminations: ['a}}'] }), { name: 'EncodeError' });
  t.throws(withCommand({ kind: 'notify', terminations: ['a'], error: { code: 500, text: '"}' } }), {
    name: 'EncodeError',
  });
  t.throws(withMedia({ local: [[{ name: 'v', values: ['0\nm=x'] }]] }), { name: 'EncodeError' });
  t.match(withMedia({ localControl: { properties: [{ name: 'a/b', values: ['1,MO=SR'] }] } })(), 'O{a/b="1,MO=SR"}');
});

t.test("a codec's errors leave other errors their stack traces", async (t) => {
  t.notMatch(faultOf('!/1 mgw T=').stack, /\n +at /);
  t.match(new Error('ours').stack, /\n +at /);
});
