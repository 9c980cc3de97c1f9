import { join } from 'node:path';
import type { Command } from 'commander';
import { withCapture } from '../capture/record/capture-file.js';
import { fuzz } from '../fuzz/fuzz.js';
import { defaultGateways, withFuzzOverrides, type FuzzOverrides } from '../fuzz/settings.js';
import { FUZZ_PROFILE, loadProfile } from '../profile/load-profile.js';
import { replayFlagsFor } from '../profile/replay-flags.js';
import { withPcapOverrides } from '../profile/schema/capture.js';
import { caseCount, fuzzedGateways, fuzzGroup, fuzzWorkers } from '../profile/schema/fuzz.js';
import { seed } from '../profile/schema/profile.js';
import { duration, rateOrMax, text } from '../profile/schema/quantities.js';
import { LiveRegion } from '../report/live/live-region.js';
import { describeFuzzPlan, findingLine, fuzzProgressLine, fuzzReport } from '../report/terminal/fuzz-report.js';
import { CAPTURE_FILE } from '../results/log/records.js';
import { RunDirectory } from '../results/log/run-directory.js';
import { printable } from '../support/printable.js';
import type { Shard } from '../support/shard.js';
import { reasonOf } from '../support/usage-error.js';
import { tuneForFuzzing } from '../support/v8-flags.js';
import {
  captureRequest,
  encodingOption,
  parsedBy,
  pcapLimitOption,
  pcapOption,
  repeatable,
  shardOption,
  withTargetOptions,
} from './flags.js';
import {
  defaultDirectory,
  finishRun,
  jsonOption,
  outOption,
  progressStream,
  quietOption,
  type OutputFlags,
} from './output.js';
import { commandLine, complain, EXIT_CODES, interruptSignal } from './terminal.js';

interface Flags extends FuzzOverrides, OutputFlags {
  out?: string;
  allowRemote?: boolean;
  shard?: Shard;
  pcap?: boolean;
  pcapLimit?: number;
}

async function fuzzCommand(profileName: string, flags: Flags): Promise<void> {
  tuneForFuzzing();
  const signal = interruptSignal();
  const profile = withFuzzOverrides(loadProfile(profileName, flags.gateways ?? defaultGateways(flags.workers)), flags);
  const directory = new RunDirectory(flags.out ?? defaultDirectory());
  const pcap = withPcapOverrides(profile, flags).pcap ? join(directory.path, CAPTURE_FILE) : undefined;
  const stream = progressStream(flags);
  const live = stream && LiveRegion.fits(stream) ? new LiveRegion(stream) : undefined;
  const say = (line: string): void => {
    live?.clear();
    stream?.write(`${line}\n`);
  };
  try {
    const summary = await withCapture(captureRequest({ ...flags, pcap }, profile), (tap) =>
      fuzz({
        profile,
        profileName,
        allowRemote: flags.allowRemote ?? false,
        shard: flags.shard,
        directory,
        command: commandLine(),
        replayFlags: replayFlagsFor(profileName, flags.inventory),
        tap,
        signal,
        warn: complain,
        onStart: (plan) => say(`${describeFuzzPlan(plan)}\n`),
        onProgress: (totals) => {
          const line = fuzzProgressLine(totals.fuzz!);
          if (live) live.show((columns) => [line.slice(0, columns)]);
          else say(line);
        },
        onFailure: ({ kind, description }) => say(printable(`A failure (${kind}): ${description}.`)),
        onFinding: (finding, isDuplicate) => say(findingLine(finding, isDuplicate)),
      }).finally(() => live?.clear()),
    );
    say('');
    await finishRun(directory, summary, fuzzReport(summary), flags);
  } catch (error) {
    if (error !== signal.reason) throw error;
    complain(`no case was sent: ${reasonOf(error)}`);
    process.exitCode = EXIT_CODES.inconclusive;
  }
}

export function addFuzzCommand(program: Command): void {
  const command = program
    .command('fuzz')
    .description('send an MSC Server mutated messages and sequences, and save what makes it fail')
    .argument('[profile]', 'a YAML file, or a built-in profile', FUZZ_PROFILE);
  withTargetOptions(command)
    .addOption(encodingOption())
    .option('--cases <n>', 'stop after this many cases, over all shards', parsedBy(caseCount))
    .option('--duration <time>', 'stop after this much fuzzing; 30s without this and --cases', parsedBy(duration))
    .option(
      '--rate <n|max>',
      'at most this many messages a second; by default as many as the target takes',
      parsedBy(rateOrMax),
    )
    .option(
      '--gateways <n>',
      'how many gateways to emulate, of which 3 are never fuzzed; 32 for each worker by default',
      parsedBy(fuzzedGateways),
    )
    .option('--seed <n>', 'for the order of the cases, and the random ones', parsedBy(seed))
    .option('--groups <names>', 'only these mutator groups or levels, like level-3,replies', repeatable(fuzzGroup, ','))
    .option('--exclude <names>', 'not these mutator groups or levels', repeatable(fuzzGroup, ','))
    .option(
      '--seeds <file>',
      'mutate the messages of this capture, message file or folder too; may be repeated',
      repeatable(text),
    )
    .option('--dictionary <file>', "put these words into messages; in AFL's format", parsedBy(text))
    .option('--coverage', 'be guided by the edges of a target that is built with AFL++ or trace-pc; needs --start')
    .option('--workers <n>', 'threads; with {port} in --start, each has a target of its own', parsedBy(fuzzWorkers))
    .option('--known <dir>', 'findings like those in this folder are reported, but do not fail the run', parsedBy(text))
    .option('--harsh', "also send the few kinds of message that bring down any server on Erlang/OTP's megaco")
    .addOption(shardOption())
    .addOption(outOption())
    .addOption(pcapOption())
    .addOption(pcapLimitOption())
    .addOption(jsonOption())
    .addOption(quietOption())
    .addHelpText(
      'after',
      `
With --start or --restart, each finding is confirmed and minimised, and the run goes on. Without, it stops at the first.
The exit code is 1 if there is a new finding, and 2 if the target is not healthy at the start.

Examples:
  mcstorm fuzz --target udp://127.0.0.1:2945 --duration 60s --out fuzz-results
  mcstorm fuzz --target udp://127.0.0.1:2944 --encoding text --start './msc --port 2944' --cases 500000`,
    )
    .action(fuzzCommand);
}
