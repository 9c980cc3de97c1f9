import t from 'tap';
import { SELF_FUZZERS } from './self-fuzz.js';

const CASES = 5000;
const RUNS = [
  ['codecs', 'ber'],
  ['codecs', 'text'],
  ['capture reader', 'ber'],
  ['gateway', 'compact'],
  ['MSC Server', 'ber'],
];

for (const [part, encoding] of RUNS) {
  t.ok(
    SELF_FUZZERS[part](encoding, CASES, 2944) > CASES / 5,
    `our ${part}: cases in ${encoding} get in, and do no harm`,
  );
}
