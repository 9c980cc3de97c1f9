// npm run bench [-- NAME...]
import { availableParallelism, cpus, release } from 'node:os';
import { OTP_MISSING } from '../test/interop/otp.js';
import { hasCommand } from '../test/support/processes.js';
import { benchDelay, benchOtpCapacity, benchSearch } from './capacity.js';
import { benchAnswering } from './answering.js';
import { benchCalls, benchCallsSize } from './calls.js';
import { benchCaptures } from './captures.js';
import { benchCodecs } from './codecs.js';
import { benchFloods } from './floods.js';
import { benchFuzzCover } from './fuzz-cover.js';
import { benchFuzzEdges, benchFuzzWorkers } from './fuzz-edges.js';
import { benchFuzz } from './fuzz.js';
import { benchInputs } from './inputs.js';
import { benchLag } from './lag.js';
import { benchLimits, benchWorkers } from './limits.js';
import { benchLinks, benchSctp } from './links.js';
import { benchPlanted, benchPlantedDeep, benchPlantedState } from './planted.js';
import { benchReport } from './report.js';
import { benchScale } from './scale.js';
import { benchSelfFuzz } from './self-fuzz.js';
import { benchSoak } from './soak.js';
import { benchStorm } from './storm.js';
import { benchV8Flags } from './v8-flags.js';
import { benchVersions } from './versions.js';

const BENCHMARKS = {
  storm: benchStorm,
  limits: benchLimits,
  workers: benchWorkers,
  lag: benchLag,
  answering: benchAnswering,
  calls: benchCalls,
  'calls-size': benchCallsSize,
  links: benchLinks,
  sctp: benchSctp,
  floods: benchFloods,
  codecs: benchCodecs,
  scale: benchScale,
  report: benchReport,
  captures: benchCaptures,
  inputs: benchInputs,
  fuzz: benchFuzz,
  'fuzz-cover': benchFuzzCover,
  'fuzz-edges': benchFuzzEdges,
  'fuzz-workers': benchFuzzWorkers,
  planted: benchPlanted,
  'planted-deep': benchPlantedDeep,
  'planted-state': benchPlantedState,
  'self-fuzz': benchSelfFuzz,
  search: benchSearch,
  delay: benchDelay,
  'otp-capacity': benchOtpCapacity,
  soak: benchSoak,
  versions: benchVersions,
  'v8-flags': benchV8Flags,
};
/** These take so long that they run only when named. */
const LONG = ['soak', 'self-fuzz', 'planted', 'planted-deep', 'planted-state', 'versions', 'v8-flags'];

const names =
  process.argv.length > 2 ? process.argv.slice(2) : Object.keys(BENCHMARKS).filter((name) => !LONG.includes(name));
const problem = [
  names.some((name) => !Object.hasOwn(BENCHMARKS, name)) && `takes these names: ${Object.keys(BENCHMARKS).join(', ')}`,
  (process.platform !== 'linux' || !['taskset', 'cc'].every(hasCommand) || availableParallelism() < 2) &&
    'needs Linux, taskset, a C compiler and two cores',
  OTP_MISSING,
].find(Boolean);
if (problem) {
  console.error(`The benchmark ${problem}`);
  process.exit(2);
}

console.log(`${cpus()[0].model}, ${availableParallelism()} cores, Linux ${release()}, Node ${process.versions.node}`);
for (const name of names) await BENCHMARKS[name]();
