// The bugs behind OTP megaco and on TCP, in real processes, through `mcstorm fuzz` and `mcstorm replay`.
import t from 'tap';
import { OTP_MISSING } from '../interop/otp.js';
import { testWithPeer } from '../support/conditions.js';
import { fuzzPlanted, TARGETS } from './targets.js';

/** Ten seconds are counted in cases, at a slow target's 2,000 a second. A busy machine must not look like a slowdown. */
const FUZZ = { cases: 20_000, slowdown: '1s', hangAfter: '1500ms', minimiseFor: '0s', resources: [] };

/** Each restart of Erlang costs a second of CPU, so these are left to `npm run bench -- planted`. */
const ONLY_IN_BENCH = ['mtp_mgc_id', 'topology_loop', 'non_standard_data', 'reason_format'];

t.jobs = 3;
for (const target of TARGETS.filter(({ name, needsProcess }) => needsProcess && !ONLY_IN_BENCH.includes(name))) {
  const { name, level, kind, encoding, isOtp } = target;
  testWithPeer(t, isOtp && OTP_MISSING, `level ${level}, ${encoding}: ${name}`, async (t) => {
    const { finding, output, replayed, summary } = await fuzzPlanted(target, { fuzz: FUZZ });
    t.comment(`${name}: ${summary.fuzz.cases} cases, ${finding?.steps} steps, ${finding?.description}`);
    t.match(finding, { kind, status: /^confirmed$/ }, 'is found');
    if (isOtp && kind === 'crash') t.match(output, /^error: \{?(badarg|badmatch)/m, 'in the planted code');
    t.equal(replayed, 1, 'and its finding fails a fresh target');
  });
}
