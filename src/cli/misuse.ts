// Mistakes in a command line that commander lets through, or words too briefly.
import type { Command } from 'commander';
import { printableLines } from '../support/printable.js';
import { UsageError } from '../support/usage-error.js';

/** `text` is commander's. A word that is out of place, and not merely mistyped, gets the usage too. */
export function describeMisuse(text: string, command: Command): string {
  const isOutOfPlace = /^error: (?:unknown|too many)/.test(text) && !text.includes('Did you mean');
  const usage = `Usage: ${command.createHelp().commandUsage(command)}. --help has more\n`;
  return printableLines(text.replace(/^error:/, 'mcstorm:')) + (isOutOfPlace ? usage : '');
}

/** A shell variable that is not set leaves its flag with an empty value, or with the next flag for one. */
export function refuseMissingValues(command: Command): void {
  for (const option of command.options) {
    const values: unknown[] = [command.getOptionValue(option.attributeName())].flat();
    const missing = values.find((value): value is string => typeof value === 'string' && /^(?:$|--[a-z])/.test(value));
    if (missing !== undefined) throw new UsageError(`${option.flags} needs a value, and got '${missing}'`);
  }
}
