// The tunnel of an Nb bearer over IP: a BCTP header, then an IPBCP message, which is SDP.
import { isIp6, type Address } from '../support/address.js';

export type IpbcpType = 'Request' | 'Accepted' | 'Confused' | 'Rejected';

/** Version 1 of BCTP, carrying IPBCP. */
const BCTP_HEADER = '2020';
const DEFAULT_PAYLOAD_TYPE = '96';

export interface Ipbcp {
  type: IpbcpType;
  payloadType: string;
}

/** Encodes an IPBCP message as hex. `media` is the address at which the sender receives the user plane. */
export function encodeIpbcp(type: IpbcpType, media: Address, payloadType: string = DEFAULT_PAYLOAD_TYPE): string {
  const address = `IN ${isIp6(media.ip) ? 'IP6' : 'IP4'} ${media.ip}`;
  const lines = [
    'v=0',
    `o=- 0 0 ${address}`,
    's=-',
    `c=${address}`,
    't=0 0',
    `a=ipbcp:1 ${type}`,
    `m=audio ${media.port} RTP/AVP ${payloadType}`,
    `a=rtpmap:${payloadType} VND.3GPP.IUFP/16000`,
  ];
  return (
    BCTP_HEADER +
    Buffer.from(`${lines.join('\r\n')}\r\n`)
      .toString('hex')
      .toUpperCase()
  );
}

export function decodeIpbcp(hex: string): Ipbcp | undefined {
  const text = Buffer.from(hex, 'hex').toString('latin1', BCTP_HEADER.length / 2);
  const type = /a=ipbcp:\s?\d{1,3} (Request|Accepted|Confused|Rejected)/.exec(text)?.[1] as IpbcpType | undefined;
  return type && { type, payloadType: /m=audio \d{1,5} RTP\/AVP (\d{1,3})/.exec(text)?.[1] ?? DEFAULT_PAYLOAD_TYPE };
}
