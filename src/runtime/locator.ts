import type { Locate } from '../mc/service-changes.js';
import { literalIp, refusal, resolvePermitted } from '../net/guard.js';
import { pointCodeOf } from '../net/m3ua/mtp-address.js';
import { TRAITS } from '../net/transport.js';
import { defaultPort } from '../net/url.js';
import type { Plan } from '../profile/plan/plan.js';
import type { MscOptions } from '../serve/msc-service.js';
import { isIp6, type Address } from '../support/address.js';
import { clock } from '../support/clock.js';
import { reasonOf, UsageError } from '../support/usage-error.js';
import { urlReader, type ResourceReader } from '../target/resource-readers.js';

/** A target could name a new host in every reply. */
const MAX_NAMES = 64;

/** Turns a MID that the target supplied into an address, under the same guard as the target itself. */
export function locatorFor({
  allowRemote,
  sourceIp,
  encoding,
  transport,
  target,
  secondaries,
}: Pick<Plan, 'allowRemote' | 'sourceIp' | 'encoding' | 'transport' | 'target' | 'secondaries'>): Locate {
  const family = isIp6(sourceIp) ? 6 : 4;
  const names = new Map<string, Promise<string>>();
  const nodeAt = (pointCode: number): Address =>
    [target, ...secondaries].find((known) => known.pointCode === pointCode) ?? { ...target, pointCode };
  return (mid, now, found) => {
    if (TRAITS[transport].hasPointCodes)
      return found(mid.kind === 'mtp' ? nodeAt(pointCodeOf(mid)) : 'M3UA needs an MTP address', now);
    if (mid.kind === 'device' || mid.kind === 'mtp') return found('it is a name with no IP address', now);
    const host = mid.kind === 'domain' ? mid.name.toLowerCase() : mid.address;
    const port = mid.port ?? defaultPort(encoding);
    const reason = port === 0 ? 'its port is 0' : refusal(host, allowRemote);
    if (reason !== undefined) return found(reason, now);
    const ip = literalIp(host);
    if (ip !== undefined)
      return found(isIp6(ip) === (family === 6) ? { ip, port } : `the gateways send from IPv${family}`, now);
    if (!names.has(host) && names.size === MAX_NAMES)
      return found(`the target has named more than ${MAX_NAMES} hosts`, now);
    const lookup = names.get(host) ?? resolvePermitted(host, allowRemote, family);
    names.set(host, lookup);
    lookup.then(
      (resolved) => found({ ip: resolved, port }, clock()),
      (error: unknown) => found(reasonOf(error), clock()),
    );
  };
}

/** The same for the addresses that gateways give to `mcstorm msc`. */
export function locatorOfServer({ listen, transport, profile, encoding }: MscOptions, allowRemote: boolean): Locate {
  const place = { sourceIp: listen.ip, target: listen, secondaries: [] };
  return locatorFor({ ...place, allowRemote, encoding: encoding ?? profile.encoding, transport });
}

/** Makes the reader of a Prometheus page, under the same guard as the target itself. */
export function permittedUrlReader(text: string, allowRemote: boolean): ResourceReader {
  const url = new URL(text);
  const host = url.hostname.replace(/^\[|\]$/g, '');
  const reason = refusal(host, allowRemote);
  if (reason !== undefined) throw new UsageError(`--watch-url: ${reason}`);
  let read: ResourceReader | undefined;
  // A name that cannot be looked up is a watcher that fails, and no reason to give up the run.
  return async (signal) => (read ??= urlReader(url, await resolvePermitted(host, allowRemote)))(signal);
}
