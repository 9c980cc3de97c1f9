// The fuzzer against the reference MSC Server, both in this thread.
import { fuzz } from '../surface/fuzz.js';
import { RunDirectory } from '../surface/results.js';
import { openMsc } from '../surface/serve.js';
import { scratchDirectory } from '../support/processes.js';
import { patientProfile } from './in-thread.js';

/** The changes that differ with the transport. */
const FUZZ = { groups: ['framing', 'link-drops'], cases: 24, gateways: 6, slowdown: '30s', hangAfter: '60s' };

async function fuzzOver(transport) {
  const request = { profileName: 'guest', allowRemote: false, warn: console.error };
  const service = await openMsc({ ...request, profile: patientProfile({}), listen: `${transport}://127.0.0.1:0` });
  const stop = new AbortController();
  const served = service.serve(stop.signal);
  const profile = patientProfile({ target: service.url, fuzz: FUZZ });
  const directory = new RunDirectory(scratchDirectory());
  const summary = await fuzz({ ...request, profile, directory, command: [], signal: stop.signal }).finally(() =>
    stop.abort(),
  );
  return { summary, server: await served };
}

export const fuzzSctp = () => fuzzOver('sctp');
export const fuzzM3ua = () => fuzzOver('m3ua');
