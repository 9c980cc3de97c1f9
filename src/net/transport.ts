// The transports that carry H.248. Code outside net/ and capture/ asks for a trait, and never compares names.

interface Traits {
  /** The IP protocol. */
  readonly protocol: 'udp' | 'tcp' | 'sctp';
  /** The header around each message. On TCP it names an entry of STREAM_FRAMINGS. */
  readonly framing: string | undefined;
  /** A link has to be set up, and can be lost. */
  readonly hasConnections: boolean;
  /** The transport repeats what is lost, so H.248 need not (H.248.1 D.2.3). */
  readonly isReliable: boolean;
  /** Nodes are addressed by point code, so they may share an IP address and port, or be behind a signalling gateway. */
  readonly hasPointCodes: boolean;
  readonly carriesEmptyMessages: boolean;
  /** The default port for each encoding. */
  readonly ports: { readonly text: number; readonly ber: number };
  /** SCTP's payload protocol identifier, as IANA assigns it. 0 on other protocols. */
  readonly ppid: number;
  /** The first SCTP stream that H.248 may use. Lower streams are for management. */
  readonly firstStream: number;
}

/** H.248.1 annex D assigns these ports. */
const USUAL = {
  hasConnections: true,
  isReliable: true,
  hasPointCodes: false,
  carriesEmptyMessages: true,
  ports: { text: 2944, ber: 2945 },
  ppid: 0,
  firstStream: 0,
};

const M3UA = { ...USUAL, framing: 'm3ua', hasPointCodes: true, ports: { text: 2905, ber: 2905 } } as const;

export const TRAITS = {
  udp: { ...USUAL, protocol: 'udp', framing: undefined, hasConnections: false, isReliable: false },
  tcp: { ...USUAL, protocol: 'tcp', framing: 'tpkt' },
  sctp: { ...USUAL, protocol: 'sctp', framing: undefined, carriesEmptyMessages: false, ppid: 7 },
  m3ua: { ...M3UA, protocol: 'sctp', ppid: 3, firstStream: 1 },
  'm3ua-tcp': { ...M3UA, protocol: 'tcp' },
} as const satisfies Record<string, Traits>;

export type Transport = keyof typeof TRAITS;
export const ALL_TRANSPORTS = Object.keys(TRAITS) as Transport[];
/** The transports that a URL can name. M3UA on TCP (RFC 4666 1.3.1) is only for ISUP. */
export const TRANSPORTS = ALL_TRANSPORTS.filter((name) => name !== 'm3ua-tcp') as [Transport, ...Transport[]];

/** M3UA on the same protocol as this transport, or on TCP if that is not SCTP. */
export function m3uaTransportOn(transport: Transport): Transport {
  return isOverSctp(transport) ? 'm3ua' : 'm3ua-tcp';
}

export function isOverSctp(transport: Transport): boolean {
  return TRAITS[transport].protocol === 'sctp';
}

/** Lists the names for a message or a help text, each with `suffix`: "udp, tcp, sctp or m3ua". */
export function listTransports(suffix = ''): string {
  const names = TRANSPORTS.map((name) => name + suffix);
  return `${names.slice(0, -1).join(', ')} or ${names.at(-1)}`;
}
