import type { Command } from 'commander';
import { withCapture } from '../capture/record/capture-file.js';
import { replay } from '../fuzz/replay/replay.js';
import { MIN_GATEWAYS, withFuzzOverrides, type FuzzOverrides } from '../fuzz/settings.js';
import { FUZZ_PROFILE, loadProfile } from '../profile/load-profile.js';
import { encoding } from '../profile/schema/profile.js';
import { OutcomeDirectory, replayFiles } from '../report/outcome-directory.js';
import { replayedLine, replayVerdictLine } from '../report/terminal/fuzz-report.js';
import {
  captureRequest,
  parsedBy,
  pcapFileOption,
  pcapLimitOption,
  withTargetOptions,
  type CaptureFlags,
} from './flags.js';
import { jsonOption, printPlace, progressStream, quietOption, type OutputFlags } from './output.js';
import { complain, EXIT_CODES, interruptSignal } from './terminal.js';

interface Flags extends FuzzOverrides, OutputFlags, CaptureFlags {
  profile?: string;
  out?: string;
  allowRemote?: boolean;
}

async function replayCommand(paths: string[], flags: Flags): Promise<void> {
  const signal = interruptSignal();
  const profile = withFuzzOverrides(loadProfile(flags.profile ?? FUZZ_PROFILE, MIN_GATEWAYS), flags);
  const directory = flags.out === undefined ? undefined : new OutcomeDirectory(flags.out);
  const result = await withCapture(captureRequest(flags, profile), (tap) =>
    replay({
      paths,
      profile,
      hasOwnProfile: flags.profile !== undefined,
      hangAfter: flags.hangAfter,
      encoding: flags.encoding,
      allowRemote: flags.allowRemote ?? false,
      tap,
      signal,
      warn: complain,
      onReplayed: (replayed) => progressStream(flags)?.write(`${replayedLine(replayed)}\n`),
    }),
  );
  console.log(flags.json ? JSON.stringify(result, undefined, 2) : replayVerdictLine(result));
  process.exitCode = EXIT_CODES[result.verdict];
  directory?.write(replayFiles(result));
  if (directory) printPlace(directory.path, flags);
}

export function addReplayCommand(program: Command): void {
  const command = program
    .command('replay')
    .description('send the findings of a fuzz run again')
    .argument('<finding...>', "a finding's directory, or a folder of them");
  withTargetOptions(command)
    .option('--profile <profile>', 'for who the gateways are, their links, and how the target is restarted')
    .option('--encoding <name>', 'only the findings in this encoding; each is sent in its own', parsedBy(encoding))
    .option('--out <dir>', 'write junit.xml and replay.json there')
    .addOption(pcapFileOption())
    .addOption(pcapLimitOption())
    .addOption(jsonOption('the result'))
    .addOption(quietOption())
    .addHelpText(
      'after',
      `
The exit code is 1 if the target fails again, 0 if it does not, and 2 if it is not healthy at the start.

Examples:
  mcstorm replay fuzz-results/findings/crash-3fa2c1 --target udp://127.0.0.1:2945
  mcstorm replay test/findings --target udp://127.0.0.1:2945 --start ./msc --out replay-results`,
    )
    .action(replayCommand);
}
