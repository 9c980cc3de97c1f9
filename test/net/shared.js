import { assignmentsOf } from '../surface/load.js';
import { parseProfile } from '../surface/profile.js';
import { openSharedSockets, prepare } from '../surface/runtime.js';

/** Opens the shared sockets of a profile as a load does. Nothing is sent to the target. */
export async function sharedFor(keys, request) {
  const profile = parseProfile(JSON.stringify({ target: 'udp://127.0.0.1:2999', workers: 1, ...keys }), 'shared');
  const { plan } = await prepare({ profile, profileName: '', allowRemote: false, warn: console.error, ...request });
  return openSharedSockets(plan, assignmentsOf(plan));
}
