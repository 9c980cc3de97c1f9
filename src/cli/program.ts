import { Command } from 'commander';
import { VERSION } from '../support/package-info.js';
import { printableLines } from '../support/printable.js';
import { UsageError } from '../support/usage-error.js';

/** Rewords commander's error. An unknown or surplus argument gets the usage too, unless there is a suggestion. */
function describeMisuse(text: string, command: Command): string {
  const isOutOfPlace = /^error: (?:unknown|too many)/.test(text) && !text.includes('Did you mean');
  const usage = `Usage: ${command.createHelp().commandUsage(command)}. --help has more\n`;
  return printableLines(text.replace(/^error:/, 'mcstorm:')) + (isOutOfPlace ? usage : '');
}

/** An unset shell variable leaves its flag with an empty value, or with the next flag as its value. */
function refuseMissingValues(command: Command): void {
  for (const option of command.options) {
    const values: unknown[] = [command.getOptionValue(option.attributeName())].flat();
    const missing = values.find((value): value is string => typeof value === 'string' && /^(?:$|--[a-z])/.test(value));
    if (missing !== undefined) throw new UsageError(`${option.flags} needs a value, and got '${missing}'`);
  }
}

/** npm takes the flags for itself unless `--` precedes them, and the run would pass against the embedded MSC Server. */
export function refuseFlagsLeftWithNpm(command: Command, args: readonly string[], env: NodeJS.ProcessEnv): void {
  if (env.npm_package_name !== 'mcstorm' || env.npm_lifecycle_event !== 'start') return;
  const isKept = (flag: string): boolean =>
    env[`npm_config_${flag.slice(2).replaceAll('-', '_')}`] !== undefined && !args.some((arg) => arg.startsWith(flag));
  const kept = command.options.find(({ long }) => long !== undefined && isKept(long));
  if (kept)
    throw new UsageError(`npm kept ${kept.long} for itself. Put -- before the flags: npm start -- ${kept.flags}`);
}

/** The help lists the commands in this order. */
const COMMANDS: Readonly<Record<string, () => Promise<(program: Command) => void>>> = {
  init: async () => (await import('./init.js')).addInitCommand,
  check: async () => (await import('./check.js')).addCheckCommand,
  run: async () => (await import('./run.js')).addRunCommand,
  fuzz: async () => (await import('./fuzz.js')).addFuzzCommand,
  replay: async () => (await import('./replay.js')).addReplayCommand,
  capacity: async () => (await import('./capacity.js')).addCapacityCommand,
  report: async () => (await import('./report.js')).addReportCommand,
  trace: async () => (await import('./trace.js')).addTraceCommand,
  compare: async () => (await import('./compare.js')).addCompareCommand,
  merge: async () => (await import('./merge.js')).addMergeCommand,
  msc: async () => (await import('./msc.js')).addMscCommand,
  gateways: async () => (await import('./gateways.js')).addGatewaysCommand,
  decode: async () => (await import('./decode.js')).addDecodeCommand,
  schema: async () => (await import('./schema.js')).addSchemaCommand,
};

/** Only the help and the suggestion for a mistyped command need every command. */
function commandsFor([first = '']: readonly string[]): string[] {
  if (first === '--version' || first === '-V') return [];
  return Object.hasOwn(COMMANDS, first) ? [first] : Object.keys(COMMANDS);
}

/** Builds the command line parser, and loads only the commands that these arguments need. */
export async function programFor(args: readonly string[]): Promise<Command> {
  const program = new Command('mcstorm')
    .description('A load generator and fuzzer for the 3GPP Mc interface (H.248/Megaco)')
    .version(VERSION)
    .hook('preSubcommand', (_, command) => refuseFlagsLeftWithNpm(command, args, process.env))
    .hook('preAction', (_, command) => refuseMissingValues(command))
    .addHelpText(
      'after',
      `
Exit codes: 0 pass; 1 a threshold failed, or a finding; 2 bad usage, input or set-up; 3 inconclusive or interrupted.

Examples:
  mcstorm run              # storm the built-in reference MSC Server
  mcstorm init lab.yaml    # start a profile of your own
  mcstorm run --help       # each command has its own`,
    )
    .exitOverride();
  for (const add of await Promise.all(commandsFor(args).map((name) => COMMANDS[name]!()))) add(program);
  for (const command of [program, ...program.commands])
    command.configureOutput({ outputError: (text, write) => write(describeMisuse(text, command)) });
  return program;
}
