import type { Command } from 'commander';
import { withCapture } from '../capture/record/capture-file.js';
import { runCheck } from '../check/run-check.js';
import { loadProfile } from '../profile/load-profile.js';
import { withOverrides, type Overrides } from '../profile/overrides.js';
import { duration } from '../profile/schema/quantities.js';
import { checkJson, checkReport, shortCheckReport } from '../report/terminal/check-report.js';
import {
  allowRemoteOption,
  captureRequest,
  driverOption,
  encodingOption,
  inventoryOption,
  parsedBy,
  pcapFileOption,
  pcapLimitOption,
  targetOption,
  transportOption,
  type CaptureFlags,
} from './flags.js';
import type { OutputFlags } from './output.js';
import { complain, EXIT_CODES, interruptSignal } from './terminal.js';

interface Flags extends Overrides, CaptureFlags, OutputFlags {
  observe?: number;
  allowRemote?: boolean;
}

async function checkCommand(profileName: string | undefined, flags: Flags): Promise<void> {
  const signal = interruptSignal();
  const profile = withOverrides(loadProfile(profileName, 1), flags);
  const request = { profile, profileName: profileName ?? '', allowRemote: flags.allowRemote ?? false, warn: complain };
  const { plan, rows, verdict } = await withCapture(captureRequest(flags, profile), (tap) =>
    runCheck({ ...request, tap }, flags.observe ?? 3000, signal),
  );
  const report = flags.quiet ? shortCheckReport : checkReport;
  console.log(flags.json ? checkJson(plan, rows, verdict) : report(plan, rows));
  process.exitCode = EXIT_CODES[verdict];
}

export function addCheckCommand(program: Command): void {
  program
    .command('check')
    .description('try each Mc procedure once on an MSC Server')
    .argument('[profile]', "a profile, for its target and its first gateway's settings")
    .addOption(targetOption())
    .addOption(transportOption())
    .addOption(encodingOption())
    .option(
      '--observe <time>',
      "how long to watch for the target's own audits and calls; 3s by default",
      parsedBy(duration),
    )
    .addOption(inventoryOption())
    .addOption(driverOption())
    .addOption(pcapFileOption())
    .addOption(pcapLimitOption())
    .addOption(allowRemoteOption())
    .option('--json', 'print the verdict and every row as JSON')
    .option('--quiet', 'print only the rows that failed, and the totals')
    .addHelpText('after', '\nExample:\n  mcstorm check --target udp://127.0.0.1:2945 --observe 30s')
    .action(checkCommand);
}
