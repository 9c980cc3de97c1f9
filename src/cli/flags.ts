import { InvalidArgumentError, Option } from 'commander';
import type { z } from 'zod';
import { transport } from '../profile/link-schema.js';
import { driver } from '../profile/schema.js';

/** Reads a flag by the same rule as the profile key that it stands for. */
export function parsedBy<Value>(schema: z.ZodType<Value>): (text: string) => Value {
  return (text) => {
    const result = schema.safeParse(text);
    if (result.success) return result.data;
    throw new InvalidArgumentError(result.error.issues[0]?.message ?? '');
  };
}

export function driverOption(): Option {
  return new Option('--driver <name>', 'linux (the default where it loads) or portable').argParser(parsedBy(driver));
}

export function transportOption(): Option {
  return new Option('--transport <name>', 'udp (the default), tcp, sctp or m3ua, when no URL says which').argParser(
    parsedBy(transport),
  );
}

export const TARGET_HELP =
  'udp://, tcp://, sctp:// or m3ua://HOST:PORT; without it, the reference MSC Server on loopback';

export function inventoryOption(): Option {
  return new Option('--inventory <csv>', 'a file with a row for each provisioned gateway');
}
