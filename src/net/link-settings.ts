// Times are in milliseconds. docs/links.md describes each setting.

export interface SctpSettings {
  /** Outbound streams to ask for. By default 1, and with M3UA 2. */
  streams?: number;
  /** The one stream for H.248. By default the streams take turns. */
  stream?: number;
  ppid?: number;
  /** Multihoming: the further addresses of our own end, and those of the target. */
  localAddresses: string[];
  targetAddresses: string[];
  /** The kernel's own values hold for those that are left out. A heartbeat of 0 is none. */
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
  /** The first gateway's. The others count up from it. */
  firstPointCode: number;
  /** 0 to 3, a place in NETWORK_INDICATORS. */
  networkIndicator: number;
  networkAppearance?: number;
  routingContext?: number;
  trafficMode?: (typeof TRAFFIC_MODES)[number];
  /** The first gateway's. The others count up from it. */
  aspId?: number;
  /** With `double`, each end brings the other up (RFC 4666 5.6.2). */
  exchange: 'single' | 'double';
  /** 0 is none. */
  heartbeat: number;
  /** T(ack) */
  ackTimeout: number;
  /** Our own MSC Server attaches to this signalling gateway, in place of listening. */
  mscVia?: string;
  mscRoutingContext?: number;
}

export interface LinkSettings {
  /** For the whole set-up: the connection, and with M3UA the activation. */
  connectTimeout: number;
  /** The wait before connecting again doubles from `first` to `max`. */
  backOff: { first: number; max: number };
  /** The bytes that may wait on one link, besides those in the kernel. */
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
