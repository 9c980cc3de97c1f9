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

/** Without `--` before them npm keeps the flags, and the run would pass against the embedded MSC Server. */
export function refuseFlagsLeftWithNpm(command: Command, args: readonly string[], env: NodeJS.ProcessEnv): void {
  if (env.npm_package_name !== 'mcstorm' || env.npm_lifecycle_event !== 'start') return;
  const isKept = (flag: string): boolean =>
    env[`npm_config_${flag.slice(2).replaceAll('-', '_')}`] !== undefined && !args.some((arg) => arg.startsWith(flag));
  const kept = command.options.find(({ long }) => long !== undefined && isKept(long));
  if (kept)
    throw new UsageError(`npm kept ${kept.long} for itself. Put -- before the flags: npm start -- ${kept.flags}`);
}
