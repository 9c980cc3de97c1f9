import type { Command } from 'commander';
import { terminalReport } from '../report/terminal/final-report.js';
import { merge } from '../results/log/merge.js';
import { RunDirectory } from '../results/log/run-directory.js';
import { finishRun, jsonOption, quietOption, type OutputFlags } from './output.js';
import { commandLine, interruptSignal } from './terminal.js';

interface Flags extends OutputFlags {
  out: string;
}

async function mergeCommand(paths: string[], flags: Flags): Promise<void> {
  const directory = new RunDirectory(flags.out);
  const summary = await merge({ paths, directory, command: commandLine(), signal: interruptSignal() });
  await finishRun(directory, summary, terminalReport(summary), flags);
}

export function addMergeCommand(program: Command): void {
  program
    .command('merge')
    .description("add up a run's shards, and judge the whole")
    .argument('<dir...>', 'the directory of each shard, in any order')
    .requiredOption('--out <dir>', 'for the merged run.pb and its reports')
    .addOption(jsonOption())
    .addOption(quietOption())
    .addHelpText(
      'after',
      `
The exit code is that of the merged verdict, or 2 if a shard is missing, repeated or from another run.

Example:
  mcstorm merge results/shard-* --out results/merged`,
    )
    .action(mergeCommand);
}
