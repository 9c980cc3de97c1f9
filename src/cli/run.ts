import { join } from 'node:path';
import type { Command } from 'commander';
import type { RunRequest } from '../load/prepare.js';
import { run } from '../load/run.js';
import { gatewayCount } from '../profile/gateway-schema.js';
import { loadProfile, shippedProfiles } from '../profile/load-profile.js';
import { withOverrides, type Overrides } from '../profile/overrides.js';
import { duration, rateOrMax } from '../profile/quantities.js';
import { encoding, seed, url, workers } from '../profile/schema.js';
import { finalReport } from '../report/final-report.js';
import { describePlan } from '../report/plan-report.js';
import { ProgressLine } from '../report/progress.js';
import { RunDirectory } from '../results/run-directory.js';
import { printable } from '../support/printable.js';
import { EXIT_CODES } from './exit-codes.js';
import { driverOption, inventoryOption, parsedBy, TARGET_HELP, transportOption } from './flags.js';
import { shardOption, startAtOption } from './shard-option.js';
import { complain, interruptSignal } from './terminal.js';

interface Flags extends Overrides, Pick<RunRequest, 'shard' | 'startAt'> {
  out?: string;
  allowRemote?: boolean;
}

function defaultDirectory(): string {
  return join('mcstorm-results', `${new Date().toISOString().slice(0, 19).replaceAll(':', '')}Z-${process.pid}`);
}

async function runCommand(profileName: string, flags: Flags): Promise<void> {
  const signal = interruptSignal();
  const profile = withOverrides(loadProfile(profileName), flags);
  const directory = new RunDirectory(flags.out ?? defaultDirectory());
  const progress = new ProgressLine(process.stdout);
  const summary = await run({
    profile,
    profileName,
    allowRemote: flags.allowRemote ?? false,
    shard: flags.shard,
    startAt: flags.startAt,
    directory,
    command: ['mcstorm', ...process.argv.slice(2)],
    signal,
    warn: complain,
    onOpen: (plan) => console.log(`${describePlan(plan)}\n`),
    onInterval: (interval, totals) => progress.add(interval, totals),
  });
  progress.clear();
  console.log(`\n${finalReport(summary)}`);
  directory.finish(summary);
  console.log(`Results are in ${printable(directory.path)}`);
  process.exitCode = EXIT_CODES[summary.verdict];
}

export function addRunCommand(program: Command): void {
  program
    .command('run')
    .description('load an MSC Server with emulated gateways')
    .argument('[profile]', `a YAML file, or a built-in profile: ${shippedProfiles().join(', ')}`, 'registration-storm')
    .option('--target <url>', TARGET_HELP, parsedBy(url))
    .addOption(transportOption())
    .option('--listen <url>', 'for a profile with role msc: where gateways register', parsedBy(url))
    .option('--encoding <name>', 'ber (the default), text or compact', parsedBy(encoding))
    .option('--gateways <n>', 'how many gateways to emulate, or with role msc to wait for', parsedBy(gatewayCount))
    .addOption(inventoryOption())
    .option('--rate <n|max>', 'transactions a second in total, or max for a closed loop', parsedBy(rateOrMax))
    .option(
      '--duration <time>',
      'like 30s or 5m; this and --rate replace the stages with one steady stage',
      parsedBy(duration),
    )
    .option('--workers <n>', 'threads that generate load', parsedBy(workers))
    .option('--seed <n>', 'for the random parts of the schedule', parsedBy(seed))
    .addOption(driverOption())
    .addOption(shardOption())
    .addOption(startAtOption())
    .option('--out <dir>', 'for run.pb and summary.json; by default a new directory in mcstorm-results')
    .option('--allow-remote', 'state that a target outside loopback is yours to test')
    .addHelpText(
      'after',
      '\nExample:\n  mcstorm run --target udp://127.0.0.1:2945 --gateways 500 --rate 2000 --duration 30s',
    )
    .action(runCommand);
}
