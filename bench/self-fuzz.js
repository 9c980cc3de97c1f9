// Over eleven million cases against mcstorm's own parts. It throws at the first case that one of them does not survive.
import { SELF_FUZZERS } from '../test/mutate/self-fuzz.js';
import { printTable } from './support.js';

/** Millions of cases for each part. */
const SHARES = { codecs: 4, 'capture reader': 2, 'pasted text': 1, 'init --from': 0.25, gateway: 2, 'MSC Server': 2 };
/** Each run has a seed of its own, and starts again with the systematic cases. */
const RUN = 250_000;
const ENCODINGS = ['ber', 'compact', 'ber', 'text'];
const RESULTS = {
  codecs: 'decoded',
  'capture reader': 'messages found',
  'pasted text': 'messages found',
  'init --from': 'answers compared',
  gateway: 'sent',
  'MSC Server': 'sent',
};

export function benchSelfFuzz() {
  const rows = Object.entries(SELF_FUZZERS).map(([part, fuzz]) => {
    const runs = (SHARES[part] * 1e6) / RUN;
    let result = 0;
    for (let run = 0; run < runs; run++) {
      result += fuzz(ENCODINGS[run % ENCODINGS.length], RUN, run + 1);
      console.error(`${part}: run ${run + 1} of ${runs} survived`);
    }
    const peak = Math.round(process.resourceUsage().maxRSS / 1024);
    return [part, (runs * RUN).toLocaleString('en'), `${result.toLocaleString('en')} ${RESULTS[part]}`, `${peak} MB`];
  });
  printTable('Self-fuzzing', ['Part', 'Cases survived', 'Result', 'Peak memory so far'], rows);
}
