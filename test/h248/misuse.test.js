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
