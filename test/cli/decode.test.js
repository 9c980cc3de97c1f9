import t from 'tap';
import { decodeContents } from '../surface/capture.js';
import { encode } from '../../dist/index.js';
import { fileWith, mcstorm } from '../support/cli.js';
import { bodyOf, fromText } from '../support/messages.js';

const BODY = 'T=1{C=7{MF=TDM_1/5{M{O{threegup/mode=Supp}}}}}';
const TEXT = `!/2 [192.0.2.1]:2945\n${BODY}`;
const BER = encode(fromText(TEXT), 'ber');
const HEX = BER.toString('hex');

const bodiesIn = (contents) =>
  [...decodeContents(Buffer.from(contents), 'file')].map(({ message, text }) => text ?? bodyOf(message));

t.test('a message that is cut short costs no other', async (t) => {
  for (const whole of [Buffer.from(`; a comment\n${TEXT}\n`), Buffer.from(`${TEXT}\n`), BER]) {
    const cut = Buffer.concat([whole.subarray(0, -12), Buffer.from(whole === BER ? '' : '\n')]);
    t.match(bodiesIn(Buffer.concat([whole, cut, whole, whole])), [BODY, /^file, message 2: /, BODY, BODY]);
    t.equal(bodiesIn(Buffer.concat([cut, whole])).length, 2);
  }
});

const dump = (line) =>
  HEX.match(/.{1,32}/g)
    .map((row, index) => line(index * 16, row))
    .join('\n');
const offset = (at, width) => at.toString(16).padStart(width, '0');

t.test('a message file reads the same however it was saved', async (t) => {
  for (const [name, contents] of Object.entries({
    text: TEXT,
    'a byte-order mark and CRLF': `\ufeff${TEXT.replace('\n', '\r\n')}\r\n`,
    'UTF-16': Buffer.from(`\ufeff${TEXT}`, 'utf16le'),
    BER,
    hex: `${HEX}\n`,
    'hex in UTF-16': Buffer.from(`\ufeff${HEX}\r\n`, 'utf16le'),
    'text in hex': Buffer.from(TEXT).toString('hex'),
    'hex with colons': HEX.toUpperCase().match(/../g).join(':'),
    'hex with spaces, wrapped': dump((_, row) => row.match(/../g).join(' ')),
    'a C array': HEX.replace(/../g, '0x$&, '),
    "Wireshark's dump": dump((at, row) => `${offset(at, 4)}   ${row.match(/../g).join(' ').padEnd(47)}   ab cd..`),
    xxd: dump(
      (at, row) =>
        `${offset(at, 8)}: ${row
          .match(/.{2,4}/g)
          .join(' ')
          .padEnd(39)}  ab cd..`,
    ),
    'hexdump -C': `${dump(
      (at, row) =>
        `${offset(at, 8)}  ${row
          .replace(/../g, '$& ')
          .replace(/^.{24}/, '$& ')
          .padEnd(50)}|ab|`,
    )}\n${offset(BER.length, 8)}`,
  })) {
    t.same(bodiesIn(contents), [BODY], name);
  }
});

t.test('a file may hold many messages', async (t) => {
  for (const one of [BER, `${HEX}\n`, `${TEXT}\n\n`]) {
    t.same(bodiesIn(Buffer.concat(new Array(2000).fill(Buffer.from(one)))), new Array(2000).fill(BODY));
  }
  t.same(bodiesIn(`!/2 a ER=400{}\n${TEXT}`), ['ER=400{}', BODY]);
});

t.test('a file may hold several hex dumps, each from offset 0', async (t) => {
  const one = dump((at, row) => `${offset(at, 4)}   ${row.match(/../g).join(' ').padEnd(47)}   ab cd..`);
  for (const between of ['\n', '\n\n', `\n${offset(BER.length, 4)}\n`, '\n# the next one\n']) {
    t.same(bodiesIn([one, one, one].join(between)), [BODY, BODY, BODY], JSON.stringify(between));
  }
});

t.test('decode converts by name', async (t) => {
  const [text, ber] = [fileWith(TEXT), fileWith(BER)];
  t.same((await mcstorm('decode', text, '--to', 'ber').done).bytes, BER);
  t.equal((await mcstorm('decode', ber, '--to', 'compact').done).stdout, `${TEXT}\n`);
  t.match((await mcstorm('decode', ber).done).stdout, /^MEGACO\/2 .*Modify = TDM_1\/5 .*threegup\/mode = Supp/s);
  const lines = (await mcstorm('decode', text, ber, '--to', 'json').done).stdout.trim().split('\n').map(JSON.parse);
  t.match(lines[0], { version: 2, transactions: [{ kind: 'request', id: 1 }] });
  t.strictSame(lines, [lines[0], lines[0]], 'text and BER give the same model');
  const piped = mcstorm('decode', '-', '--to', 'compact');
  piped.child.stdin.end('!/3 a SM=1/1');
  t.equal((await piped.done).stdout, '!/3 a\nSM=1/1');
});

t.test('with a profile, text has its names for terminations', async (t) => {
  const profile = fileWith('gateways: { terminations: { circuit: "ds/e1-{pcm}/{timeslot:02}" } }', 'lab.yaml');
  const { stdout } = await mcstorm('decode', fileWith(BER), '--to', 'compact', '--profile', profile).done;
  t.equal(stdout, `${TEXT.replace('TDM_1/5', 'ds/e1-1/05')}\n`);
  t.same((await mcstorm('decode', fileWith(stdout), '--to', 'ber', '--profile', profile).done).bytes, BER);
});

t.test('a bad file is named with its fault, and the others are still decoded', async (t) => {
  const files = [
    fileWith(`${TEXT}\n!/2 a T=1{C=-{S=}}`, 'two.txt'),
    'missing',
    fileWith('', 'empty'),
    fileWith('30a', 'odd'),
    fileWith(Buffer.from('d4c3b2a1', 'hex'), 'a.pcap'),
  ];
  const { code, stdout, stderr } = await mcstorm(
    'decode',
    ...files,
    fileWith('!/2 a T=1{C=-{S=DS/1}}', 'named'),
    fileWith(BER),
    '--to',
    'ber',
  ).done;
  t.equal(code, 2);
  t.equal(stdout, String(Buffer.concat([BER, BER])));
  t.match(stderr.trim().split('\n'), [
    /two.txt, message 2: offset 16: expected a termination id.*H.248 error 442/,
    /cannot read missing: no such file/,
    /empty is empty/,
    /odd number of hex digits/,
    /a.pcap, frame 1: the file is cut short in its header/,
    /a.pcap: found no H.248 message in 0 frames/,
    /named: cannot encode in BER: termination 'DS\/1'/,
  ]);
});
