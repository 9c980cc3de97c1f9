// What a program in JavaScript may pass by mistake.
import t from 'tap';
import { decode, encode } from '../../dist/index.js';

const TEXT = '!/1 mgw T=1{C=-{S=TDM_1/1}}';
const message = decode(Buffer.from(TEXT));

t.test('decode asks for bytes', async (t) => {
  for (const given of [TEXT, undefined, null, 5, {}, new ArrayBuffer(8)])
    t.throws(() => decode(given), { name: 'DecodeError', message: /must be a Buffer or a Uint8Array/ });
  t.strictSame(decode(new TextEncoder().encode(TEXT)), message);
});

t.test('encode names the encodings', async (t) => {
  for (const encoding of ['json', undefined, 'constructor'])
    t.throws(() => encode(message, encoding), { name: 'EncodeError', message: /is not one of ber, text, compact$/ });
});

t.test('a message of the wrong shape is an EncodeError, and never goes out without its parts', async (t) => {
  const [request] = message.transactions;
  for (const encoding of ['ber', 'text', 'compact']) {
    for (const wrong of [
      null,
      { ...message, mid: undefined },
      { ...message, transactions: [{ ...request, kind: 'requst' }] },
      { ...message, transactions: [{ ...request, actions: undefined }] },
      { ...message, transactions: [{ ...request, actions: [{ contextId: 0, commands: [{ kind: 'add' }] }] }] },
    ])
      t.throws(() => encode(wrong, encoding), { name: 'EncodeError' });
  }
});

t.test('an error of encode names the place of the first fault', async (t) => {
  const modify = 'MF=TDM_1/1{M{O{MO=SR}},E=1{g/cause}}';
  const action = `C=5{${modify},${modify},${modify}}`;
  const source = Buffer.from(`!/2 [127.0.0.1]:2944 T=1{${action}} T=2{${action},${action}}`);
  const cases = [
    [({ actions }) => (actions[1].contextId = -1), 'transactions[1].actions[1]'],
    [({ actions }) => (actions[1] = null), 'transactions[1].actions[1]'],
    [({ actions }) => delete actions[1].commands[2].terminations, 'transactions[1].actions[1].commands[2]'],
    [
      ({ actions }) => (actions[0].commands[1].descriptors[1].requestId = 1.5),
      'transactions[1].actions[0].commands[1].descriptors[1]',
    ],
    [({ actions }) => actions.forEach((each) => (each.contextId = -1)), 'transactions[1].actions[0]'],
    [(request) => (request.id = request.actions[0].contextId = -1), 'transactions[1]'],
    [(_request, message) => delete message.mid, undefined],
  ];
  for (const encoding of ['ber', 'text', 'compact'])
    for (const [spoil, place] of cases) {
      const message = JSON.parse(JSON.stringify(decode(source)));
      spoil(message.transactions[1], message);
      const before = JSON.stringify(message);
      const error = t.throws(() => encode(message, encoding), { name: 'EncodeError' });
      t.same(
        [/ \(in (.*)\)$/.exec(error.message)?.[1], JSON.stringify(message)],
        [place, before],
        `${encoding}: ${place}`,
      );
    }
});
