import { InvalidArgumentError, Option } from 'commander';
import type { z } from 'zod';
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

export function inventoryOption(): Option {
  return new Option('--inventory <csv>', 'a file with a row for each provisioned gateway');
}
