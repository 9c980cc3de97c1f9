// Derives the settings of links, transactions and codecs from a profile.
import type { EndSpec, LocalEndpoint } from '../../net/links/link-end.js';
import { TRAITS, type Transport } from '../../net/transport.js';
import { transportOf } from '../../net/url.js';
import { UsageError } from '../../support/usage-error.js';
import { DEFAULT_SETTINGS, type TransactionSettings } from '../../transaction/settings.js';
import type { Profile } from '../schema/profile.js';
import { codecsWith, type Codecs } from '../../h248/codecs.js';

type Located = Pick<Profile, 'target' | 'listen' | 'transport'>;
type Linked = Pick<Profile, 'link' | 'transactions'> & { transport: Transport };

/** The transport comes from the URL. The key `transport` applies only when there is no URL. */
export function transportIn({ target, listen, transport }: Located): Transport {
  const url = target ?? listen;
  return url === undefined ? (transport ?? 'udp') : transportOf(url);
}

export function checkTransportFlag(flag: Transport | undefined, profile: Located): void {
  if (flag && flag !== transportIn(profile))
    throw new UsageError(`--transport ${flag} does not fit ${profile.target ?? profile.listen}`);
}

/** Only UDP needs H.248 to repeat its requests (H.248.1 D.2.3). */
export function transactionSettingsOf(
  plan: Omit<Linked, 'link'> & Pick<Profile, 'waive' | 'expectedErrors' | 'limits'>,
): TransactionSettings {
  const { transactions, transport = 'udp' } = plan;
  return {
    ...DEFAULT_SETTINGS,
    ...transactions,
    retransmit: transactions.retransmit ?? !TRAITS[transport].isReliable,
    expectedErrors: { ...DEFAULT_SETTINGS.expectedErrors, ...plan.expectedErrors },
    limits: plan.limits,
    waived: { ...plan.waive },
  };
}

/** About what an idle connection takes. */
const LINK_BYTES = 4000;

export function endSpecOf(plan: Linked & Pick<Profile, 'limits' | 'gateways'>, place: LocalEndpoint): EndSpec {
  const { transport, link, transactions, limits, gateways } = plan;
  const maxLinks = gateways.count + Math.floor(limits.memory / LINK_BYTES);
  return { transport, link, holdFor: transactions.tMax, maxLinks, ...place };
}

/** The codecs for a profile's traffic, with its packages and its names for terminations. */
export function codecsFor({ packages, gateways }: Pick<Profile, 'packages' | 'gateways'>): Codecs {
  return codecsWith(packages, gateways.terminations);
}
