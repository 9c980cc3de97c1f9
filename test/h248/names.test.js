import assert from 'node:assert/strict';
import fc from 'fast-check';
import t from 'tap';
import { idOfRawName, mcId, mcName, memoized, midKey, MidTable, sameMid, timeStampAt } from '../surface/h248.js';
import { holds } from '../support/conditions.js';

const IDS = {
  root: 0xffffffff,
  'TDM_0/0': 0x40000000,
  'tdm_1/01': 0x40000021,
  'Tdm_16777215/31': 0x5fffffff,
  Ephemeral_0: 0x20000000,
  EPHEMERAL_536870911: 0x3fffffff,
};
t.same(Object.keys(IDS).map(mcId), Object.values(IDS), 'names have their Mc ids, in any letter case');

const NO_IDS = [
  ...[
    '',
    'roo',
    'TDM_',
    'TDM_1',
    'TDM_/1',
    'TDM_1/',
    'TDM_1/32',
    'TDM_1/001',
    'TDM_1/2/3',
    'TDM_16777216/1',
    'TDM_1/*',
  ],
  ...['TDM?1/1', 'TDM_-1/1', 'TDM_1//1', 'Ephemeral_', 'Ephemeral_1x', 'Ephemeral_536870912', 'Ephemeral_0000000001'],
];
t.same(
  NO_IDS.filter((name) => mcId(name) !== -1),
  [],
  'and others have none',
);

holds(t, 'an id comes back from its name', fc.integer({ min: 0x20000000, max: 0x5fffffff }), (id) =>
  assert.equal(mcId(mcName(id)), id),
);

const port = fc.constantFrom(undefined, 0, 2944);
const anyMid = fc.oneof(
  fc.record({ kind: fc.constant('ip4'), address: fc.constantFrom('10.0.0.1', '10.0.0.2'), port }),
  fc.record({ kind: fc.constant('domain'), name: fc.constantFrom('mgw', 'MGW', '10.0.0.1'), port }),
  fc.record({ kind: fc.constant('device'), name: fc.constantFrom('mgw', 'MGW', '10.0.0.1') }),
);

holds(t, 'MIDs are told apart as their keys are', fc.array(fc.tuple(anyMid, anyMid, fc.boolean())), (steps) => {
  const [table, expected] = [new MidTable(), new Map()];
  steps.forEach(([mid, other, isSet], index) => {
    if (isSet) table.set(mid, index);
    else table.delete(mid);
    expected.set(midKey(mid), isSet ? index : undefined);
    assert.equal(table.get(other), expected.get(midKey(other)));
    assert.equal(sameMid(mid, other), midKey(mid) === midKey(other));
  });
});

t.same(
  [-1, 0, 9, 10].map((ms) => Object.values(timeStampAt(Date.UTC(2030, 0, 1) + ms)).join('T')),
  ['20291231T23595999', '20300101T00000000', '20300101T00000000', '20300101T00000001'],
  'a time stamp counts hundredths of a second',
);

t.test('only names of a legal length are remembered, since a peer can make one of 40,000 characters', async (t) => {
  const read = [];
  const meaningOf = memoized((name) => read.push(name.length));
  for (const length of [64, 65, 64, 65]) meaningOf('x'.repeat(length));
  t.same(read, [64, 65, 65]);
});

t.same(['x0000', 'XaBc9', 'xffff'].map(idOfRawName), [0, 0xabc9, 0xffff], 'a raw name is an x and four hex digits');
t.same(
  ['x000', 'x00000', 'y0000', 'xg000', 'x000g', 'x00\u01300'].filter((name) => idOfRawName(name) !== undefined),
  [],
);
