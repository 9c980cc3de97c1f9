import fc from 'fast-check';
import t from 'tap';
import { isHarsh, Mutator } from '../surface/mutate.js';
import { shiftId, withAnsweredId, withMid, withShiftedIds } from '../surface/fuzz.js';
import { CODECS, ENCODINGS } from '../surface/h248.js';
import { holds } from '../support/conditions.js';
import { decoded } from './virtual-environment.js';

const OWN = 0x7c000001;
const MID = { kind: 'ip4', address: '127.0.0.1', port: 40_000 };
const anyId = fc.oneof(fc.nat(3), fc.nat(300), fc.nat(2 ** 31), fc.constant(2 ** 32 - 1));
const audit = (id, contextId = 0) => ({
  kind: 'reply',
  id,
  actions: [{ contextId, commands: [{ kind: 'auditValue', termination: 'TDM_1/1', descriptors: [] }] }],
});

for (const encoding of ENCODINGS) {
  const codec = CODECS[encoding];
  const bytesOf = (transactions, more) => codec.encode({ version: 2, mid: MID, transactions, ...more });
  const isSame = (a, b) => Buffer.compare(a, b) === 0;

  t.test(encoding, async (t) => {
    holds(
      t,
      'a reply takes an id of any size, even where the version or a context has the same number',
      fc.tuple(anyId, anyId, fc.nat(3)),
      ([from, to, more]) =>
        [
          (id) => Array(1).fill({ ...audit(id, from), actions: Array(1 + more).fill(audit(id, from).actions[0]) }),
          (id) => [{ kind: 'pending', id }],
        ].every((make) => isSame(withAnsweredId(codec, bytesOf(make(from)), from, to), bytesOf(make(to)))),
      300,
    );

    const others = [
      { ...MID, port: 80 },
      { kind: 'ip6', address: '::1', port: 40_001 },
      { kind: 'device', name: 'a'.repeat(64) },
    ];
    for (const mid of others)
      t.ok(
        isSame(withMid(codec, bytesOf([audit(1)]), MID, mid, false), bytesOf([audit(1)], { mid })),
        `MID ${mid.kind}`,
      );

    const ids = (id) => [{ kind: 'ack', ranges: [{ first: id - 1, last: id }] }, audit(0x40000021)];
    t.ok(isSame(withShiftedIds(codec, bytesOf(ids(OWN)), 77), bytesOf(ids(OWN + 77))), 'only our own ids move');

    const mutator = new Mutator({ encoding, seed: 1 });
    const sender = { version: 2, mid: MID, transactionId: OWN };
    const changed = Array.from({ length: 1500 }, (_, number) => mutator.caseAt(number, sender).bytes).filter(
      (bytes) => {
        const fitted = withMid(codec, withShiftedIds(codec, bytes, 77), MID, { ...MID, port: 50_000 }, false);
        const [before, after] = [bytes, fitted].map((each) => decoded(each));
        return (
          fitted.length !== bytes.length ||
          !before !== !after ||
          (before?.transactions?.[0]?.id === OWN && after.transactions[0].id !== shiftId(OWN, 77))
        );
      },
    );
    t.same(
      changed.map((bytes) => Buffer.from(bytes).toString('hex', 0, 100)),
      [],
      'a mutated message keeps its length and its fault',
    );

    const harsh = (bytes, standing) =>
      isHarsh(bytes, encoding === 'ber', { isKnown: true, agreedVersion: 2, ...standing });
    const ack = (first, last) => ({ kind: 'ack', ranges: [{ first, last }] });
    const authentication = { securityParmIndex: '00000001', sequenceNumber: '00000001', data: '00'.repeat(12) };
    const segmentReply = bytesOf([{ kind: 'segmentReply', id: 1, segmentNumber: 1 }], { version: 3 });
    t.same(
      {
        narrow: harsh(bytesOf([ack(OWN, OWN + 4000), ack(9, 1)])),
        wide: harsh(bytesOf([audit(1), ack(1, 2 ** 32 - 1)])),
        many: harsh(bytesOf(Array(5).fill(ack(1, 1000)))),
        authenticated: harsh(bytesOf([audit(1)], { authentication })),
        stranger: harsh(bytesOf([audit(1)], { authentication }), { isKnown: false }),
        segmentReply: [harsh(segmentReply), harsh(segmentReply, { agreedVersion: 3 })],
      },
      {
        narrow: false,
        wide: true,
        many: true,
        authenticated: false,
        stranger: true,
        segmentReply: [encoding === 'ber', false],
      },
    );
  });
}

t.test('in BER', async (t) => {
  const codec = CODECS.ber;
  const indefinite = Buffer.from(
    '3080a180800102a10383016da280a180a380308080010181047fffffff' + '0000'.repeat(6),
    'hex',
  );
  t.ok(
    decoded(indefinite) && isHarsh(indefinite, true, { isKnown: true, agreedVersion: 2 }),
    'indefinite lengths hide no range',
  );

  const wrong = codec.encode({ version: 2, mid: MID, transactions: [audit(5)] });
  wrong[1] += 3;
  const fitted = withAnsweredId(codec, wrong, 5, 70_000);
  t.equal(fitted[1] - (fitted.length - 2), 3, 'a wrong length stays as wrong as it was');

  const noise = fc
    .uint8Array({ maxLength: 60 })
    .map((bytes) => Buffer.concat([wrong.subarray(0, bytes[0] % wrong.length || 0), bytes]));
  const survives = (bytes) => {
    isHarsh(bytes, true, { isKnown: false, agreedVersion: 3 });
    withMid(codec, withAnsweredId(codec, bytes, 5, 70_000), MID, { kind: 'device', name: 'a' }, false);
  };
  holds(t, 'any bytes can be read', noise, survives, 1000);
});
