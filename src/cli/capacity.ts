import type { Command } from 'commander';
import { findCapacity } from '../load/capacity.js';
import { SEARCH_PROFILES } from '../profile/load-profile.js';
import { withSearchOverrides, type SearchOverrides } from '../profile/overrides.js';
import { confirmTime, precision, searched, searchRate, trialTime } from '../profile/schema/capacity.js';
import { duration } from '../profile/schema/quantities.js';
import { trialLine } from '../report/terminal/capacity-report.js';
import { terminalReport } from '../report/terminal/final-report.js';
import { describePlan } from '../report/terminal/plan-report.js';
import { parsedOption } from './flags.js';
import { addLoadFlags, loadOptionsOf, watching, type LoadFlags } from './load-command.js';
import { finishRun } from './output.js';

type Flags = LoadFlags & SearchOverrides;

async function capacityCommand(profileName: string, flags: Flags, { args }: Command): Promise<void> {
  const options = loadOptionsOf(args.length > 0 ? profileName : SEARCH_PROFILES[flags.of ?? 'rate'], flags);
  const summary = await watching({ ...flags, hasOwnProgress: true }, ({ say, warn, onInterval }) =>
    findCapacity({
      ...options,
      profile: withSearchOverrides(options.profile, flags),
      warn,
      onOpen: (plan) => say(`${describePlan(plan)}\n`),
      onInterval,
      onTrial: (trial) => say(trialLine(trial)),
    }),
  );
  await finishRun(options.directory, summary, `\n${terminalReport(summary)}`, flags);
}

export function addCapacityCommand(program: Command): void {
  addLoadFlags(program.command('capacity'), SEARCH_PROFILES.rate, [
    parsedOption('--of <what>', 'rate (the default), gateways or calls; each has its own default profile', searched),
    parsedOption('--rate <n>', 'of the first trial, in the unit of --of; 100 by default', searchRate),
    parsedOption('--min-rate <n>', 'the lowest to try; 10 by default', searchRate),
    parsedOption('--max-rate <n>', 'the highest to try', searchRate),
    parsedOption('--precision <share>', 'how close the bounds must come; 2% by default', precision),
    parsedOption('--duration <time>', 'of each trial; 5s by default', trialTime),
    parsedOption('--confirm <time>', 'of the trial that confirms the result; 20s by default', confirmTime),
    parsedOption('--time-limit <time>', 'of the whole search; 10m by default', duration),
  ])
    .description('find the highest rate, number of gateways or call rate that meets the thresholds')
    .addHelpText(
      'after',
      `
It overloads the target on purpose, with up to twice the last rate that passed. --max-rate sets a ceiling.

Examples:
  mcstorm capacity --target udp://127.0.0.1:2945 --threshold 'p99<20ms'
  mcstorm capacity --of gateways --target udp://127.0.0.1:2945
  mcstorm capacity steady-state --precision 1% --confirm 2m
  mcstorm capacity --threshold 'rate>=5000'    # exit 1 if the capacity is lower`,
    )
    .action(capacityCommand);
}
