import { randomInt } from 'node:crypto';
import { availableParallelism } from 'node:os';
import { checkDescriptorLimit } from '../net/descriptor-limit.js';
import { resolvePermitted } from '../net/guard.js';
import { chooseDriver } from '../net/open-driver.js';
import { sourceAddressFor } from '../net/source-address.js';
import { defaultPort, parseUrl } from '../net/url.js';
import type { Plan } from '../profile/plan.js';
import type { Profile } from '../profile/schema.js';
import { startEmbeddedMsc, type EmbeddedMsc } from '../serve/embedded-msc.js';
import type { Address } from '../support/address.js';
import { UsageError } from '../support/usage-error.js';

const MAX_DEFAULT_WORKERS = 4;
/** Lets the last request reach T-MAX even if it went out late, so that it ends as a timeout and not in flight. */
const DRAIN_MARGIN_MS = 1500;

export interface RunRequest {
  profile: Profile;
  profileName: string;
  allowRemote: boolean;
  warn(text: string): void;
}

/** One core is left for the main thread and an embedded MSC Server. */
function defaultWorkers(): number {
  return Math.max(1, Math.min(availableParallelism() - 1, MAX_DEFAULT_WORKERS));
}

async function resolveTarget(url: string, { profile, allowRemote }: RunRequest): Promise<Address> {
  const { host, port = defaultPort(profile.encoding) } = parseUrl(url);
  if (port === 0) throw new UsageError(`'${url}': a target cannot have port 0`);
  return { ip: await resolvePermitted(host, allowRemote), port };
}

/** Makes every check that needs no traffic, and every choice that the profile leaves open. */
export async function prepare(request: RunRequest): Promise<{ plan: Plan; embedded: EmbeddedMsc | undefined }> {
  const { profile, profileName, allowRemote } = request;
  const given = profile.target === undefined ? undefined : await resolveTarget(profile.target, request);
  const workers = Math.min(profile.workers ?? defaultWorkers(), profile.gateways.count);
  checkDescriptorLimit(profile.gateways.count, workers + 1);
  const driver = await chooseDriver(profile.driver, (text) => request.warn(text));
  const embedded = given ? undefined : await startEmbeddedMsc(driver);
  const target = given ?? embedded!.address;
  const plan: Plan = {
    ...profile,
    profileName,
    target,
    isEmbeddedTarget: !given,
    sourceIp: given ? await sourceAddressFor(given) : target.ip,
    allowRemote,
    driver,
    workers,
    drain: profile.drain ?? profile.transactions.tMax + DRAIN_MARGIN_MS,
    idSalt: randomInt(2 ** 32),
  };
  return { plan, embedded };
}
