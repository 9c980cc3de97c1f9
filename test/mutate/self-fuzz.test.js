import t from 'tap';
import { SELF_FUZZERS } from './self-fuzz.js';

const CASES = 6000;

for (const [part, fuzz] of Object.entries(SELF_FUZZERS)) {
  for (const encoding of ['ber', 'compact']) {
    t.ok(fuzz(encoding, CASES, 2944) > CASES / 5, `our ${part}: cases in ${encoding} get in, and do no harm`);
  }
}
