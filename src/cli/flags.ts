import { InvalidArgumentError, Option } from 'commander';
import type { z } from 'zod';
import { transport, url } from '../profile/link-schema.js';
import { driver, encoding } from '../profile/schema.js';

/** Reads a flag by the same rule as the profile key that it stands for. */
export function parsedBy<Value>(schema: z.ZodType<Value>): (text: string) => Value {
  return (text) => {
    const result = schema.safeParse(text);
    if (result.success) return result.data;
    throw new InvalidArgumentError(result.error.issues[0]?.message ?? '');
  };
}

export function parsedOption<Value>(flag: string, help: string, schema: z.ZodType<Value>): Option {
  return new Option(flag, help).argParser(parsedBy(schema));
}

/** For a flag that may be given several times. With a `separator`, each time may have several values. */
export function repeatable<Item>(
  schema: z.ZodType<Item>,
  separator?: string,
): (text: string, before?: Item[]) => Item[] {
  return (text, before = []) => [...before, ...(separator ? text.split(separator) : [text]).map(parsedBy(schema))];
}

export function targetOption(): Option {
  const help = 'udp://, tcp://, sctp:// or m3ua://HOST:PORT; without it, the reference MSC Server on loopback';
  return parsedOption('--target <url>', help, url);
}

export function transportOption(): Option {
  return parsedOption('--transport <name>', 'udp (the default), tcp, sctp or m3ua, when no URL says which', transport);
}

export function encodingOption(): Option {
  return parsedOption('--encoding <name>', 'ber (the default), text or compact', encoding);
}

export function driverOption(): Option {
  return parsedOption('--driver <name>', 'linux (the default where it loads) or portable', driver);
}

export function inventoryOption(): Option {
  return new Option('--inventory <csv>', 'a file with a row for each provisioned gateway');
}

export function allowRemoteOption(): Option {
  return new Option('--allow-remote', 'state that a target outside loopback is yours to test');
}
