import fc from 'fast-check';
import t from 'tap';
import { FrameSplitter, MAX_SCTP_MESSAGE, SctpJoiner, SendQueue, TPKT } from '../surface/net.js';
import { holds } from '../support/conditions.js';
import { patterned } from './ends.js';

const sizes = fc.array(fc.oneof(fc.nat(12), fc.nat(700), fc.constantFrom(65_531)), { maxLength: 6 });
const steps = fc.array(fc.oneof(fc.integer({ min: 1, max: 5 }), fc.integer({ min: 1, max: 70_000 })), { minLength: 1 });
const packetOf = (size) => Buffer.concat([Buffer.of(3, 0, (size + 4) >> 8, size + 4), patterned(size)]);

/** Each piece is wiped after use, as a driver's buffer is reused. */
function inPieces(bytes, lengths, use) {
  for (let at = 0, turn = 0; at < bytes.length; turn++) {
    const piece = Buffer.from(bytes.subarray(at, (at += lengths[turn % lengths.length])));
    if (use(piece, at >= bytes.length) === false) return;
    piece.fill(0xee);
  }
}

function split(stream, lengths) {
  const found = [];
  let isBroken = false;
  const splitter = new FrameSplitter(TPKT, (packet) => found.push(Buffer.from(packet)));
  inPieces(stream, lengths, (piece) => !(isBroken = splitter.push(piece, 0) !== undefined));
  return { packets: Buffer.concat(found), count: found.length, isBroken };
}

t.test('TPKT', async (t) => {
  t.equal(Buffer.from(TPKT.write(Buffer.alloc(300), new Uint8Array(400))).toString('hex', 0, 5), '0300013000');
  const check =
    (garbage) =>
    ([all, lengths]) => {
      const stream = Buffer.concat(all.map(packetOf));
      const { packets, count, isBroken } = split(Buffer.concat([stream, garbage]), lengths);
      return packets.equals(stream) && count === all.length && isBroken === garbage.length > 0;
    };
  holds(t, 'packets come out whole under any split or merge', fc.tuple(sizes, steps), check(Buffer.of()), 150);
  for (const garbage of [Buffer.from('MEGACO/2'), Buffer.of(3, 0, 0, 3), Buffer.of(3, 0, 0, 0, 3, 0, 0, 5, 1)])
    holds(
      t,
      `${garbage.toString('hex')} ends the stream, and what came before counts`,
      fc.tuple(sizes, steps),
      check(garbage),
      30,
    );
  t.match(split(packetOf(100).subarray(0, 50), [7]), { count: 0, isBroken: false }, 'half a packet waits');
});

t.test('SCTP messages', async (t) => {
  const joined = (all, lengths) => {
    const found = [];
    const joiner = new SctpJoiner(() => found.push('too long'));
    for (const size of all) {
      inPieces(patterned(size), lengths, (piece, isEnd) => {
        const message = joiner.push(piece, isEnd);
        if (message) found.push(patterned(size).equals(message) && size);
      });
    }
    return found;
  };
  const whole = sizes.map((all) => all.filter(Boolean));
  holds(
    t,
    'keep their bounds across partial reads',
    fc.tuple(whole, steps),
    ([all, lengths]) => String(joined(all, lengths)) === String(all),
    60,
  );
  t.same(joined([MAX_SCTP_MESSAGE, MAX_SCTP_MESSAGE + 1, 1_000_000, 5], [65_536]), [
    MAX_SCTP_MESSAGE,
    'too long',
    'too long',
    5,
  ]);
});

t.test('send queues are bounded one by one, and all together', async (t) => {
  const bytes = new Uint8Array(60_000);
  const kept = { queuedBytes: 0 };
  const fill = (queue) => {
    let count = 0;
    for (; queue.hasRoomFor(bytes.length); count++) queue.push({ bytes });
    return count;
  };
  t.equal(fill(new SendQueue(250_000, kept)), 4);
  t.equal(fill(new SendQueue(1024, kept)), 1, 'there is always room for one');
  const [large, other] = [new SendQueue(2 ** 30, kept), new SendQueue(2 ** 30, kept)];
  t.ok(fill(large) * bytes.length < 64 * 2 ** 20);
  t.equal(fill(other), 1);
  large.clear();
  t.ok(fill(other) > 1000, 'what one lets go, another can have');
});
