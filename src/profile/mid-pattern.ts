import { DecodeError } from '../h248/errors.js';
import type { Mid } from '../h248/model/mid.js';
import { parseMid } from '../h248/text/text-codec.js';
import type { Address } from '../support/address.js';

export const DEFAULT_MID_PATTERN = '[{address}]:{port}';

/** `number` counts gateways from 1. Throws a DecodeError if the result is not a MID. */
export function expandMid(pattern: string, number: number, local: Address): Mid {
  return parseMid(
    pattern
      .replaceAll('{n}', String(number))
      .replaceAll('{address}', local.ip)
      .replaceAll('{port}', String(local.port)),
  );
}

/** What is wrong with the pattern for this many gateways, if anything. */
export function midPatternProblem(pattern: string, count: number): string | undefined {
  if (count > 1 && !pattern.includes('{n}') && !pattern.includes('{port}')) {
    return 'every gateway needs a MID of its own, so the pattern needs {n} or {port}';
  }
  for (const number of [1, count]) {
    try {
      expandMid(pattern, number, { ip: '127.0.0.1', port: 65_535 });
    } catch (error) {
      if (!(error instanceof DecodeError)) throw error;
      return `it gives no MID for gateway ${number}: ${error.reason}`;
    }
  }
  return undefined;
}
