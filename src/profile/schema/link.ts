import { z } from 'zod';
import { UINT32 } from '../../h248/limits.js';
import { DEFAULT_LINK, NETWORK_INDICATORS, TRAFFIC_MODES } from '../../net/link-settings.js';
import { MAX_POINT_CODE } from '../../net/m3ua/mtp-address.js';
import { listTransports, TRANSPORTS } from '../../net/transport.js';
import { parseUrl } from '../../net/url.js';
import {
  duration,
  durationOrZero,
  ipAddress,
  listOf,
  oneOf,
  quantity,
  section,
  textTakenBy,
  wholeNumber,
} from './quantities.js';
import { anyCase, matching } from './shapes.js';

export const transport = oneOf(TRANSPORTS);
export const routingContext = wholeNumber(0, UINT32);

export const url = textTakenBy(parseUrl).meta({
  description: `${listTransports('://')}HOST:PORT`,
  ...matching(`(?:${anyCase(TRANSPORTS)})://\\S+`),
} as z.GlobalMeta);

export const pointCode = quantity(
  `a point code from 0 to ${MAX_POINT_CODE}, or in 3-8-3 form like 2-100-5`,
  (value) => {
    if (/^(?:\d+|0x[\da-f]+)$/i.test(value)) return Number(value) <= MAX_POINT_CODE ? Number(value) : undefined;
    const [zone = 8, area = 0, point = 0] = /^(\d+)[-.](\d+)[-.](\d+)$/.exec(value)?.slice(1).map(Number) ?? [];
    return zone < 8 && area < 256 && point < 8 ? (zone << 11) | (area << 3) | point : undefined;
  },
);

const networkIndicator = quantity(`0 to 3, or one of ${NETWORK_INDICATORS.join(', ')}`, (value) => {
  const index = NETWORK_INDICATORS.findIndex((name, code) => [name, String(code)].includes(value.toLowerCase()));
  return index < 0 ? undefined : index;
});

const addresses = listOf(ipAddress, 'IP addresses').max(7).default([]);

const sctp = z
  .strictObject({
    streams: wholeNumber(1, 65_535).optional(),
    stream: wholeNumber(0, 65_534).optional(),
    ppid: wholeNumber(0, UINT32).optional(),
    localAddresses: addresses,
    targetAddresses: addresses,
    heartbeat: durationOrZero.optional(),
    rtoMin: duration.optional(),
    rtoMax: duration.optional(),
    maxRetransmissions: wholeNumber(1, 1000).optional(),
  })
  .refine(({ stream = 0, streams = Infinity }) => stream < streams, {
    path: ['stream'],
    error: 'expected a number below streams: they count from 0',
  })
  .refine(({ rtoMin = 0, rtoMax = Infinity }) => rtoMin <= rtoMax, {
    path: ['rtoMax'],
    error: 'expected at least rtoMin',
  });

export const m3uaSchema = z.strictObject({
  mscPointCode: pointCode.default(DEFAULT_LINK.m3ua.mscPointCode),
  secondaryPointCodes: listOf(pointCode, 'point codes').max(4).optional(),
  firstPointCode: pointCode.default(DEFAULT_LINK.m3ua.firstPointCode),
  networkIndicator: networkIndicator.default(DEFAULT_LINK.m3ua.networkIndicator),
  networkAppearance: wholeNumber(0, UINT32).optional(),
  routingContext: routingContext.optional(),
  trafficMode: oneOf(TRAFFIC_MODES).optional(),
  aspId: wholeNumber(0, UINT32).optional(),
  exchange: oneOf(['single', 'double']).default(DEFAULT_LINK.m3ua.exchange),
  heartbeat: durationOrZero.default(DEFAULT_LINK.m3ua.heartbeat),
  ackTimeout: duration.default(DEFAULT_LINK.m3ua.ackTimeout),
  mscVia: url.refine((value) => /^m3ua:/i.test(value), 'expected a URL like m3ua://HOST:PORT').optional(),
  mscRoutingContext: routingContext.optional(),
});

const backOff = z
  .strictObject({ first: duration.default(DEFAULT_LINK.backOff.first), max: duration.optional() })
  .transform(({ first, max = Math.max(first, DEFAULT_LINK.backOff.max) }) => ({ first, max }))
  .refine(({ first, max }) => first <= max, { path: ['max'], error: 'expected at least first' });

export const linkSchema = z.strictObject({
  connectTimeout: duration.default(DEFAULT_LINK.connectTimeout),
  backOff: section(backOff),
  sendBuffer: wholeNumber(1024, 2 ** 26).default(DEFAULT_LINK.sendBuffer),
  sctp: section(sctp),
  m3ua: section(m3uaSchema),
});
