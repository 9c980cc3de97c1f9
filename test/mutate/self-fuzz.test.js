import t from 'tap';
import { SELF_FUZZERS } from './self-fuzz.js';

const CASES = 5000;
const RUNS = [
  ['codecs', 'ber'],
  ['codecs', 'text'],
  ['capture reader', 'ber'],
  ['pasted text', 'ber', 1500, 20],
  ['init --from', 'compact', 500],
  ['gateway', 'compact'],
  ['MSC Server', 'ber'],
];

for (const [part, encoding, cases = CASES, share = 5] of RUNS) {
  t.ok(
    SELF_FUZZERS[part](encoding, cases, 2944) > cases / share,
    `our ${part}: cases in ${encoding} get in, and do no harm`,
  );
}
