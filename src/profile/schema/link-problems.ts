import { TRAITS } from '../../net/transport.js';
import { transportOf } from '../../net/url.js';
import { transportIn } from '../plan/link-plan.js';
import type { Problem } from './problem.js';
import type { Profile } from './profile.js';

/** What is wrong between a profile's transport and its other keys. */
export function* linkProblems(profile: Profile): Generator<Problem> {
  const transport = transportIn(profile);
  for (const [index, url] of profile.secondaries.entries()) {
    if (transportOf(url) !== transport)
      yield { path: ['secondaries', index], message: `expected ${transport}://, as for the target` };
  }
  const { stream, streams } = profile.link.sctp;
  if (TRAITS[transport].firstStream > 0 && (stream === 0 || streams === 1)) {
    yield {
      path: ['link', 'sctp', stream === 0 ? 'stream' : 'streams'],
      message: 'M3UA keeps stream 0 for management, so it needs another for H.248',
    };
  }
}
