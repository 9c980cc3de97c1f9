export const TRANSPORTS = ['udp', 'tcp', 'sctp', 'm3ua'] as const;
export type Transport = (typeof TRANSPORTS)[number];

/** The payload protocol identifiers that IANA gives H.248 and M3UA. */
export const PPIDS = { sctp: 7, m3ua: 3 } as const;

export function isOverSctp(transport: Transport): transport is 'sctp' | 'm3ua' {
  return transport === 'sctp' || transport === 'm3ua';
}
