import type { Command } from 'commander';
import { durationOrZero, quantity } from '../profile/schema/quantities.js';
import { compareRuns, DEFAULT_LIMITS } from '../report/compare/compare.js';
import { comparisonReport, comparisonVerdict } from '../report/compare/compare-report.js';
import { formatShare } from '../support/format.js';
import { printable } from '../support/printable.js';
import { UsageError } from '../support/usage-error.js';
import { parsedBy } from './flags.js';
import { jsonOption, quietOption, type OutputFlags } from './output.js';
import { complain, EXIT_CODES, exitOnInterrupt } from './terminal.js';

interface Flags extends OutputFlags {
  tolerance?: number;
  noise?: number;
  vs?: string[];
}

/** Unlike a share, a tolerance may be above 100%. */
const tolerance = quantity('a percentage with its sign, like 10%', (text) =>
  /^(?:0|\d*\.?\d+ *%)$/.test(text) ? parseFloat(text) / 100 : undefined,
);

async function compareCommand(runs: string[], flags: Flags): Promise<void> {
  exitOnInterrupt();
  if (!flags.vs && runs.length !== 2)
    throw new UsageError('compare takes two directories, or several with --vs between the baseline and the new runs');
  const [a, b] = flags.vs ? [runs, flags.vs] : [runs[0]!, runs[1]!];
  const comparison = await compareRuns(a, b, { tolerance: flags.tolerance, noiseMs: flags.noise });
  if (flags.json) console.log(JSON.stringify(comparison, undefined, 2));
  else console.log(flags.quiet ? comparisonVerdict(comparison) : comparisonReport(comparison));
  for (const warning of comparison.warnings) complain(`warning: ${printable(warning)}`);
  process.exitCode = EXIT_CODES[comparison.verdict];
}

export function addCompareCommand(program: Command): void {
  program
    .command('compare')
    .description('show how a run differs from a baseline, by procedure, and exit 1 on a regression')
    .argument('<dir...>', 'the baseline and then the new run; either may be a directory of several runs')
    .option('--vs <dir...>', 'the new runs, where all the directories before it are the baseline')
    .option(
      '--tolerance <percent>',
      `how much worse a figure may get; ${formatShare(DEFAULT_LIMITS.tolerance)} by default`,
      parsedBy(tolerance),
    )
    .option(
      '--noise <time>',
      `ignore a smaller change of p50 (twice it of p90, four times of p99); ${DEFAULT_LIMITS.noiseMs}ms by default`,
      parsedBy(durationOrZero),
    )
    .addOption(jsonOption('the comparison'))
    .addOption(quietOption())
    .addHelpText(
      'after',
      '\nExamples:\n  mcstorm compare results/release-7 results/release-8 --tolerance 20%\n  mcstorm compare results/old-* --vs results/new-*',
    )
    .action(compareCommand);
}
