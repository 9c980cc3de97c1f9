// The flags and the live progress that `run` and `capacity` share.
import { Option, type Command } from 'commander';
import type { LoadRunOptions } from '../load/run.js';
import { literalIp } from '../net/guard.js';
import { shippedProfiles } from '../profile/load-profile.js';
import { loadWithOverrides, type Overrides } from '../profile/overrides.js';
import { pcapKeep, withPcapOverrides, type PcapOverrides } from '../profile/schema/capture.js';
import { shellCommand } from '../profile/schema/fuzz.js';
import { gatewayCount } from '../profile/schema/gateways.js';
import { url } from '../profile/schema/link.js';
import { seed, workers } from '../profile/schema/profile.js';
import { quantity, text } from '../profile/schema/quantities.js';
import { metricsUrl, serverWith, watchedPid, type ServerOverrides } from '../profile/schema/server.js';
import { thresholdRule } from '../profile/schema/thresholds.js';
import { LiveView } from '../report/live/live-view.js';
import type { MetricsServer } from '../report/prometheus/server.js';
import type { Interval } from '../results/log/records.js';
import { RunDirectory } from '../results/log/run-directory.js';
import type { RunTotals } from '../results/totals/run-totals.js';
import type { Address } from '../support/address.js';
import { tuneForLoad } from '../support/v8-flags.js';
import {
  allowRemoteOption,
  driverOption,
  encodingOption,
  inventoryOption,
  isupOption,
  parsedBy,
  parsedOption,
  pcapLimitOption,
  pcapOption,
  repeatable,
  targetOption,
  transportOption,
} from './flags.js';
import { defaultDirectory, jsonOption, outOption, progressStream, quietOption, type OutputFlags } from './output.js';
import { commandLine, complain, interruptSignal } from './terminal.js';

interface WatchFlags extends OutputFlags {
  prometheus?: Address;
  /** The command prints its own progress, in place of the live view. */
  hasOwnProgress?: boolean;
}

const metricsAddress = quantity(
  'a port, or an IP address and a port, like 9464, 0.0.0.0:9464 or [::1]:9464',
  (text) => {
    const [, ip6, host, port] = /^(?:(?:\[(.+)\]|([^:]+)):)?(\d+)$/.exec(text) ?? [];
    const ip = literalIp(ip6 ?? host ?? 'localhost');
    return ip !== undefined && Number(port) <= 0xffff ? { ip, port: Number(port) } : undefined;
  },
);

function prometheusOption(): Option {
  const help = 'serve /metrics during the run; on loopback unless a host is given';
  return parsedOption('--prometheus <[host:]port>', help, metricsAddress);
}

/** The callbacks of a run that is being watched. Text from `say` and `warn` stays above the live view. */
interface RunWatch {
  say: (text: string) => void;
  warn: (text: string) => void;
  onInterval: (interval: Interval, totals: RunTotals) => void;
}

/**
 * Runs `work` with the live view and the Prometheus endpoint that the flags ask for. It fails first if the port is
 * taken.
 */
export async function watching<Result>(flags: WatchFlags, work: (watch: RunWatch) => Promise<Result>): Promise<Result> {
  const stream = progressStream(flags);
  const view = stream && !flags.hasOwnProgress ? new LiveView(stream) : undefined;
  const say = (text: string): void => {
    view?.clear();
    stream?.write(`${text}\n`);
  };
  const warn = (text: string): void => {
    view?.clear();
    complain(text);
  };
  let server: MetricsServer | undefined;
  if (flags.prometheus) {
    server = await (await import('../report/prometheus/server.js')).serveMetrics(flags.prometheus);
    say(`Prometheus metrics are at ${server.url}`);
  }
  const onInterval: RunWatch['onInterval'] = (interval, totals) => {
    view?.add(interval, totals);
    server?.metrics.add(interval, totals);
  };
  try {
    return await work({ say, warn, onInterval });
  } finally {
    view?.clear();
    server?.close();
  }
}

export interface LoadFlags extends Overrides, PcapOverrides, ServerOverrides, WatchFlags {
  out?: string;
  allowRemote?: boolean;
}

export function loadOptionsOf(
  profileName: string,
  flags: LoadFlags,
): Omit<LoadRunOptions, 'warn' | 'onOpen' | 'onInterval'> {
  const signal = interruptSignal();
  const profile = withPcapOverrides(loadWithOverrides(profileName, flags), flags);
  return {
    signal,
    profile: { ...profile, server: serverWith(profile.server, flags) },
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

/** `own` are the command's own options. */
export function addLoadFlags(command: Command, defaultProfile: string, own: Option[]): Command {
  command
    .hook('preAction', tuneForLoad)
    .argument('[profile]', `a YAML file, or a built-in profile: ${shippedProfiles().join(', ')}`, defaultProfile)
    .addOption(targetOption())
    .addOption(isupOption())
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
    .option('--pcap-keep <part>', 'first (the default), last for a ring, or failures', parsedBy(pcapKeep))
    .option('--start <command>', 'run the target with this shell command, and watch it', parsedBy(shellCommand))
    .option('--watch-pid <pid>', "chart this process's memory, CPU and descriptors", parsedBy(watchedPid))
    .option('--watch-url <url>', "the same from the target's Prometheus page", parsedBy(metricsUrl))
    .option('--watch-command <command>', 'the same from what this shell command prints', parsedBy(shellCommand))
    .option('--log <file>', "put the alarms in the target's log on the timeline; repeatable", repeatable(text))
    .addOption(prometheusOption())
    .addOption(jsonOption())
    .addOption(quietOption())
    .addOption(allowRemoteOption());
}
