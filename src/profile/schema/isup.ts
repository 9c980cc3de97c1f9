import type { z } from 'zod';
import { MAX_CIC, NATURES_OF_ADDRESS } from '../../isup/codec.js';
import { parseUrl, transportOf } from '../../net/url.js';
import { m3uaSchema, pointCode, url } from './link.js';
import { TRAITS } from '../../net/transport.js';
import { UsageError } from '../../support/usage-error.js';
import {
  duration,
  durationOrZero,
  ipAddress,
  listOf,
  oneOf,
  quantity,
  textTakenBy,
  wholeNumber,
  yesOrNo,
} from './quantities.js';
import { lenient } from './shapes.js';

export const isupUrl = textTakenBy((text) => {
  if (!TRAITS[transportOf(text)].hasConnections)
    throw new UsageError(`'${text}': ISUP needs m3ua://HOST:PORT for M3UA on SCTP, or tcp://HOST:PORT for M3UA on TCP`);
  return parseUrl(text);
}).meta(url.meta()!);

const digits = quantity("up to 32 digits in quotes, like '4930123XXXX'", (value) =>
  /^[\da-fx]{1,32}$/i.exec(value)?.[0].toUpperCase(),
);
const cic = wholeNumber(0, MAX_CIC);

const keys = m3uaSchema
  .omit({ secondaryPointCodes: true })
  .extend({
    target: isupUrl.optional(),
    listen: isupUrl.optional(),
    mscVia: isupUrl.optional(),
    address: ipAddress.optional(),
    port: wholeNumber(1, 65_535).optional(),
    firstPointCode: pointCode.default(8000),
    firstCic: cic.default(1),
    cicsPerGroup: wholeNumber(24, MAX_CIC).default(32),
    groupsPerPointCode: wholeNumber(1, 170).optional(),
    firstCics: listOf(cic, 'CICs').min(1, 'expected at least one CIC').max(170).optional(),
    unusedTimeslots: listOf(wholeNumber(1, 31), 'timeslots').max(23).default([]),
    called: digits.default('4930123456'),
    calling: digits.default('4930765432'),
    natureOfAddress: oneOf(NATURES_OF_ADDRESS).default('national'),
    hold: durationOrZero.default(2000),
    answerAfter: durationOrZero.default(0),
    timeout: duration.default(20_000),
    reset: yesOrNo.default(true),
    blockWithin: duration.default(2000),
    unblockWithin: duration.default(10_000),
    detectWithin: duration.optional(),
  })
  .refine(({ target, listen }) => target === undefined || listen === undefined, {
    path: ['listen'],
    error: 'expected either target or listen',
  });

/** The section turns the trunk peer on, even if it is empty. */
export const isupSchema = lenient(
  (input) => input ?? {},
  keys,
  (shape) => ({ ...shape, type: ['object', 'null'] }),
);

export type IsupProfile = z.output<typeof keys>;
