import assert from 'node:assert/strict';
import fc from 'fast-check';
import t from 'tap';
import { CODECS, ENCODINGS } from '../surface/h248.js';
import { decode, encode } from '../../dist/index.js';
import { anyMessage, damaged } from '../support/any-message.js';
import { holds } from '../support/conditions.js';
import { faultOf, plain } from '../support/messages.js';

function givesMessageOrCodedError(bytes, encoding) {
  const fault = faultOf(bytes);
  if (fault) {
    assert.ok([400, 403, 406, 422, 442].includes(fault.code), fault.message);
    assert.ok(fault.offset >= 0 && fault.offset <= bytes.length, fault.message);
  } else if (encoding !== 'ber' && bytes[0] !== 0x30) {
    // What we accept in text we can also say back.
    decode(encode(decode(bytes), encoding));
  }
}

/** Rewrites every definite length of a constructed element as indefinite, and pads the others. */
function loosened(bytes) {
  if (bytes.length === 0) return bytes;
  const extra = bytes[1] > 0x80 ? bytes[1] - 0x80 : 0;
  const size = extra ? bytes.readUIntBE(2, extra) : bytes[1];
  const body = bytes.subarray(2 + extra, 2 + extra + size);
  const element =
    bytes[0] & 0x20
      ? [Buffer.of(bytes[0], 0x80), loosened(body), Buffer.of(0, 0)]
      : [Buffer.of(bytes[0], 0x83, 0, size >> 8, size), body];
  return Buffer.concat([...element, loosened(bytes.subarray(2 + extra + size))]);
}

for (const encoding of ENCODINGS) {
  const codec = CODECS[encoding];
  const survives = (message) => assert.deepEqual(plain(decode(encode(message, encoding))), message);
  holds(t, `any message survives ${encoding}`, anyMessage, survives, 1500);

  const framed = anyMessage.filter(({ transactions, authentication }) => transactions && !authentication);
  const framesAlike = (message) => {
    const parts = message.transactions.map((part) =>
      part.kind === 'request'
        ? { id: part.id, actions: codec.encodeActions(part.actions) }
        : Buffer.from(codec.encodeTransaction(part)),
    );
    assert.deepEqual(Buffer.from(codec.frame(codec.encodeHeader(message), parts)), encode(message, encoding));
  };
  holds(t, `${encoding} framed from parts is the same as the whole`, framed, framesAlike, 200);

  const broken = anyMessage.chain((message) =>
    fc.array(damaged(encode(message, encoding)), { minLength: 20, maxLength: 20 }),
  );
  holds(
    t,
    `damaged ${encoding} gives a message or a coded error`,
    broken,
    (all) => all.forEach((bytes) => givesMessageOrCodedError(bytes, encoding)),
    500,
  );
}

holds(
  t,
  'any bytes give a message or a coded error',
  fc.uint8Array({ maxLength: 64 }),
  (bytes) => givesMessageOrCodedError(Buffer.from(bytes), 'compact'),
  3000,
);

const readsLoose = (message) => assert.deepEqual(plain(decode(loosened(encode(message, 'ber')))), message);
holds(t, 'indefinite and padded lengths read the same', anyMessage, readsLoose, 300);
