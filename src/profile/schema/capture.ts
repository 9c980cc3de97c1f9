import { parseBytes } from '../../support/format.js';
import { oneOf, quantity, yesOrNo } from './quantities.js';

const MIN_LIMIT_BYTES = 1000;
const DEFAULT_LIMIT_BYTES = 100e6;

/** The size limit of a capture, read as bytes. */
export const pcapLimit = quantity('a size like 500kB, 100MB or 2GiB, from 1kB up', (text) => {
  const bytes = parseBytes(text);
  return bytes >= MIN_LIMIT_BYTES && Number.isSafeInteger(bytes) ? bytes : undefined;
});

/** Which messages the capture of a load keeps. */
export const pcapKeep = oneOf(['first', 'last', 'failures']);

export const captureKeys = {
  pcapKeep: pcapKeep.default('first'),
  pcap: yesOrNo.default(false),
  pcapLimit: pcapLimit.default(DEFAULT_LIMIT_BYTES),
};

export interface PcapOverrides {
  pcap?: boolean;
  pcapLimit?: number;
  pcapKeep?: 'first' | 'last' | 'failures';
}

/** A limit or a choice of messages on the command line asks for a capture too. */
export function withPcapOverrides<Keys extends Required<PcapOverrides>>(profile: Keys, flags: PcapOverrides): Keys {
  const pcap = flags.pcap ?? ((flags.pcapLimit ?? flags.pcapKeep) !== undefined || profile.pcap);
  return {
    ...profile,
    pcap,
    pcapLimit: flags.pcapLimit ?? profile.pcapLimit,
    pcapKeep: flags.pcapKeep ?? profile.pcapKeep,
  };
}
