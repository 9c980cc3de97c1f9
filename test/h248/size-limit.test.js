// The writers mask their offsets in place of checking them, so these look at what happens where they would wrap.
import t from 'tap';
import { decode, encode } from '../../dist/index.js';

const LIMIT = 65_535;

/** In text its last action opens braces and takes them back. */
function replyWith(length) {
  const error = { code: 500, text: 'x'.repeat(length) };
  const actions = [
    { contextId: 1, commands: [{ kind: 'notify', terminations: ['ROOT'], error }] },
    { contextId: 4_294_967_293, commands: [] },
  ];
  return {
    version: 2,
    mid: { kind: 'device', name: 'a' },
    transactions: [{ kind: 'reply', id: 2 ** 32 - 1, actions }],
  };
}

const plain = (message) => JSON.parse(JSON.stringify(message));

for (const encoding of ['ber', 'text', 'compact']) {
  t.test(`${encoding}: a message is whole up to the limit, and refused past it`, async (t) => {
    const room = LIMIT - (encode(replyWith(1000), encoding).length - 1000);
    const longest = encode(replyWith(room), encoding);
    t.equal(longest.length, LIMIT);
    t.strictSame(plain(decode(longest)), replyWith(room));
    for (const excess of [1, 2, 3, 4, 5, 100, 65_536, 65_537, 131_072])
      t.throws(() => encode(replyWith(room + excess), encoding), { name: 'EncodeError' }, `${excess} more`);
    t.strictSame(plain(decode(encode(replyWith(1), encoding))), replyWith(1), 'the next is unharmed');
  });
}
