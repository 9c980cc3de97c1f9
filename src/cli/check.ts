import type { Command } from 'commander';
import { withCapture } from '../capture/record/capture-file.js';
import { runCheck, type RowChoice } from '../check/run-check.js';
import { loadProfile } from '../profile/load-profile.js';
import { withOverrides, type Overrides } from '../profile/overrides.js';
import { duration, text } from '../profile/schema/quantities.js';
import { checkFiles } from '../report/check-files.js';
import { OutcomeDirectory } from '../report/outcome-directory.js';
import { checkJson, checkReport, shortCheckReport } from '../report/terminal/check-report.js';
import {
  allowRemoteOption,
  captureRequest,
  driverOption,
  encodingOption,
  inventoryOption,
  isupOption,
  parsedBy,
  pcapFileOption,
  pcapLimitOption,
  repeatable,
  targetOption,
  transportOption,
  type CaptureFlags,
} from './flags.js';
import type { OutputFlags } from './output.js';
import { complain, EXIT_CODES, interruptSignal } from './terminal.js';

interface Flags extends Overrides, CaptureFlags, OutputFlags, RowChoice {
  out?: string;
  observe?: number;
  allowRemote?: boolean;
}

async function checkCommand(profileName: string | undefined, flags: Flags): Promise<void> {
  const signal = interruptSignal();
  const profile = withOverrides(loadProfile(profileName, 1), flags);
  const request = { profile, profileName: profileName ?? '', allowRemote: flags.allowRemote ?? false, warn: complain };
  const { require, optional } = flags;
  const directory = flags.out === undefined ? undefined : new OutcomeDirectory(flags.out);
  const result = await withCapture(captureRequest(flags, profile), (tap) =>
    runCheck({ ...request, require, optional, tap }, flags.observe ?? 3000, signal),
  );
  const { plan, rows, verdict } = result;
  const report = flags.quiet ? shortCheckReport : checkReport;
  console.log(flags.json ? checkJson(plan, rows, verdict) : report(plan, rows));
  directory?.write(checkFiles(result));
  process.exitCode = EXIT_CODES[verdict];
}

export function addCheckCommand(program: Command): void {
  program
    .command('check')
    .description('try each Mc procedure once on an MSC Server')
    .argument('[profile]', "a profile, for its target and its first gateway's settings")
    .addOption(targetOption())
    .addOption(isupOption())
    .addOption(transportOption())
    .addOption(encodingOption())
    .option(
      '--observe <time>',
      "how long to watch for the target's own audits and calls; 3s by default",
      parsedBy(duration),
    )
    .option(
      '--require <rows>',
      'rows that fail unless they are observed, like calls,notify or all',
      repeatable(text, ','),
    )
    .option('--optional <rows>', 'rows that do not count towards the verdict', repeatable(text, ','))
    .option('--out <dir>', 'write junit.xml, report.html and check.json there')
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
