// The flags that `run` and `capacity` share, and what they make of them.
import { Option, type Command } from 'commander';
import type { RunOptions } from '../load/run.js';
import { withPcapOverrides, type PcapOverrides } from '../profile/capture-schema.js';
import { gatewayCount } from '../profile/gateway-schema.js';
import { url } from '../profile/link-schema.js';
import { shippedProfiles } from '../profile/load-profile.js';
import { loadWithOverrides, type Overrides } from '../profile/overrides.js';
import { seed, workers } from '../profile/schema.js';
import { thresholdRule } from '../profile/threshold-schema.js';
import { RunDirectory } from '../results/run-directory.js';
import { tuneForLoad } from '../support/v8-flags.js';
import { pcapLimitOption, pcapOption } from './capture-options.js';
import {
  allowRemoteOption,
  driverOption,
  encodingOption,
  inventoryOption,
  parsedBy,
  repeatable,
  targetOption,
  transportOption,
} from './flags.js';
import { defaultDirectory, jsonOption, outOption, quietOption } from './output.js';
import { prometheusOption, type WatchFlags } from './run-watch.js';
import { commandLine, interruptSignal } from './terminal.js';

export interface LoadFlags extends Overrides, PcapOverrides, WatchFlags {
  out?: string;
  allowRemote?: boolean;
}

export function loadOptionsOf(
  profileName: string,
  flags: LoadFlags,
): Omit<RunOptions, 'warn' | 'onOpen' | 'onInterval'> {
  return {
    signal: interruptSignal(),
    profile: withPcapOverrides(loadWithOverrides(profileName, flags), flags),
    profileName,
    allowRemote: flags.allowRemote ?? false,
    directory: new RunDirectory(flags.out ?? defaultDirectory()),
    command: commandLine(),
  };
}

function thresholdOption(): Option {
  const help = "what must hold, like 'p99<20ms', 'register:errors<1%' or 'rate>=5000'; repeatable";
  return new Option('--threshold <rule>', help).argParser(repeatable(thresholdRule));
}

/** `own` are the command's options for the shape of its load. */
export function addLoadFlags(command: Command, defaultProfile: string, own: Option[]): Command {
  command
    .hook('preAction', tuneForLoad)
    .argument('[profile]', `a YAML file, or a built-in profile: ${shippedProfiles().join(', ')}`, defaultProfile)
    .addOption(targetOption())
    .addOption(transportOption())
    .option('--listen <url>', 'for a profile with role msc: where gateways register', parsedBy(url))
    .addOption(encodingOption())
    .option('--gateways <n>', 'how many gateways to emulate, or with role msc to wait for', parsedBy(gatewayCount))
    .addOption(inventoryOption())
    .addOption(thresholdOption());
  for (const option of own) command.addOption(option);
  return command
    .option('--workers <n>', 'threads that generate load', parsedBy(workers))
    .option('--seed <n>', 'for the random parts of the schedule', parsedBy(seed))
    .addOption(driverOption())
    .addOption(outOption())
    .addOption(pcapOption())
    .addOption(pcapLimitOption())
    .addOption(prometheusOption())
    .addOption(jsonOption())
    .addOption(quietOption())
    .addOption(allowRemoteOption());
}
