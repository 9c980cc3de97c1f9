import type { Command } from 'commander';
import { terminalReport } from '../report/terminal/final-report.js';
import { directoryOf, writeReports } from '../report/write-reports.js';
import { jsonOption, printPlace, printSummary, quietOption, type OutputFlags } from './output.js';
import { exitOnInterrupt } from './terminal.js';

interface Flags extends OutputFlags {
  out?: string;
}

async function reportCommand(path: string, flags: Flags): Promise<void> {
  exitOnInterrupt();
  const summary = await writeReports(path, { out: flags.out });
  printSummary(summary, terminalReport(summary), flags);
  printPlace(flags.out ?? directoryOf(path), flags);
}

export function addReportCommand(program: Command): void {
  program
    .command('report')
    .description("make a run's reports again from its run.pb, even if the run was cut short")
    .argument('<dir>', "a run's directory")
    .option('--out <dir>', 'write the reports there, and leave the run as it is')
    .addOption(jsonOption())
    .addOption(quietOption())
    .addHelpText(
      'after',
      `
It writes summary.json, report.html, junit.xml and latency.hlog. The exit code is that of the run's verdict.

Examples:
  mcstorm report results/soak
  mcstorm report results/soak --out so-far    # while the soak is still running`,
    )
    .action(reportCommand);
}
