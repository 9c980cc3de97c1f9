import { Command } from 'commander';
import { VERSION } from '../support/package-info.js';
import { describeMisuse, refuseFlagsLeftWithNpm, refuseMissingValues } from './misuse.js';

/** In the order of the help. */
const COMMANDS: Readonly<Record<string, () => Promise<(program: Command) => void>>> = {
  init: async () => (await import('./init.js')).addInitCommand,
  check: async () => (await import('./check.js')).addCheckCommand,
  run: async () => (await import('./run.js')).addRunCommand,
  fuzz: async () => (await import('./fuzz.js')).addFuzzCommand,
  replay: async () => (await import('./replay.js')).addReplayCommand,
  capacity: async () => (await import('./capacity.js')).addCapacityCommand,
  report: async () => (await import('./report.js')).addReportCommand,
  compare: async () => (await import('./compare.js')).addCompareCommand,
  merge: async () => (await import('./merge.js')).addMergeCommand,
  msc: async () => (await import('./msc.js')).addMscCommand,
  gateways: async () => (await import('./gateways.js')).addGatewaysCommand,
  decode: async () => (await import('./decode.js')).addDecodeCommand,
  schema: async () => (await import('./schema.js')).addSchemaCommand,
};

/** Only the help, and the suggestion for a mistyped command, need them all. */
function commandsFor([first = '']: readonly string[]): string[] {
  if (first === '--version' || first === '-V') return [];
  return Object.hasOwn(COMMANDS, first) ? [first] : Object.keys(COMMANDS);
}

/** The command line, with as much loaded as these arguments need. */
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
