import type { Command } from 'commander';
import type { RunRequest } from '../load/prepare.js';
import { run } from '../load/run.js';
import { withPcapOverrides, type PcapOverrides } from '../profile/capture-schema.js';
import { gatewayCount } from '../profile/gateway-schema.js';
import { loadProfile, shippedProfiles } from '../profile/load-profile.js';
import { withOverrides, type Overrides } from '../profile/overrides.js';
import { duration, rateOrMax } from '../profile/quantities.js';
import { encoding, seed, url, workers } from '../profile/schema.js';
import { finalReport } from '../report/final-report.js';
import { describePlan } from '../report/plan-report.js';
import { RunDirectory } from '../results/run-directory.js';
import { pcapLimitOption, pcapOption } from './capture-options.js';
import { driverOption, inventoryOption, parsedBy, TARGET_HELP, transportOption } from './flags.js';
import { defaultDirectory, finishRun, jsonOption, outOption, quietOption } from './output.js';
import { prometheusOption, watching, type WatchFlags } from './run-watch.js';
import { shardOption, startAtOption } from './shard-option.js';
import { interruptSignal } from './terminal.js';

interface Flags extends Overrides, PcapOverrides, WatchFlags, Pick<RunRequest, 'shard' | 'startAt'> {
  out?: string;
  allowRemote?: boolean;
}

async function runCommand(profileName: string, flags: Flags): Promise<void> {
  const signal = interruptSignal();
  const profile = withPcapOverrides(withOverrides(loadProfile(profileName), flags), flags);
  const directory = new RunDirectory(flags.out ?? defaultDirectory());
  const summary = await watching(flags, ({ say, warn, onInterval }) =>
    run({
      profile,
      profileName,
      allowRemote: flags.allowRemote ?? false,
      shard: flags.shard,
      startAt: flags.startAt,
      directory,
      command: ['mcstorm', ...process.argv.slice(2)],
      signal,
      warn,
      onOpen: (plan) => say(`${describePlan(plan)}\n`),
      onInterval,
    }),
  );
  await finishRun(directory, summary, `\n${finalReport(summary)}`, flags);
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
    .addOption(outOption())
    .addOption(pcapOption())
    .addOption(pcapLimitOption())
    .addOption(prometheusOption())
    .addOption(jsonOption())
    .addOption(quietOption())
    .option('--allow-remote', 'state that a target outside loopback is yours to test')
    .addHelpText(
      'after',
      `
Examples:
  mcstorm run --target udp://127.0.0.1:2945 --gateways 500 --rate 2000 --duration 30s
  mcstorm run busy-hour --prometheus 9464 --out results/busy-hour
  mcstorm run --json --quiet | jq .latencyMs`,
    )
    .action(runCommand);
}
