// The `link` section of a profile, which docs/links.md describes key by key. Times are in milliseconds.

export interface SctpSettings {
  streams?: number;
  stream?: number;
  ppid?: number;
  localAddresses: string[];
  targetAddresses: string[];
  heartbeat?: number;
  rtoMin?: number;
  rtoMax?: number;
  maxRetransmissions?: number;
}

export const TRAFFIC_MODES = ['override', 'loadshare', 'broadcast'] as const;
export const NETWORK_INDICATORS = ['international', 'international-spare', 'national', 'national-spare'] as const;

export interface M3uaSettings {
  mscPointCode: number;
  secondaryPointCodes?: number[];
  firstPointCode: number;
  /** An index into NETWORK_INDICATORS. */
  networkIndicator: number;
  networkAppearance?: number;
  routingContext?: number;
  trafficMode?: (typeof TRAFFIC_MODES)[number];
  aspId?: number;
  /** With `double`, each end brings the other up (RFC 4666 5.6.2). */
  exchange: 'single' | 'double';
  heartbeat: number;
  /** T(ack) */
  ackTimeout: number;
  mscVia?: string;
  mscRoutingContext?: number;
}

export interface LinkSettings {
  connectTimeout: number;
  backOff: { first: number; max: number };
  sendBuffer: number;
  sctp: SctpSettings;
  m3ua: M3uaSettings;
}

export const DEFAULT_LINK: Readonly<LinkSettings> = {
  connectTimeout: 4000,
  backOff: { first: 200, max: 4000 },
  sendBuffer: 256 * 1024,
  sctp: { localAddresses: [], targetAddresses: [] },
  m3ua: {
    mscPointCode: 1,
    firstPointCode: 2,
    networkIndicator: 2,
    exchange: 'single',
    heartbeat: 10_000,
    ackTimeout: 2000,
  },
};
