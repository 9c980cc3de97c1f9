import type { Command } from 'commander';
import { starterProfile, writeStarterProfile } from '../profile/starter.js';
import { printable, shellLine } from '../support/printable.js';
import { UsageError } from '../support/usage-error.js';
import type { OutputFlags } from './output.js';

function initCommand(file: string, { json, quiet }: OutputFlags): void {
  if (file === '-') {
    if (json) throw new UsageError('the profile and --json cannot both have standard output. Name a file');
    process.stdout.write(starterProfile());
    return;
  }
  writeStarterProfile(file);
  if (json) console.log(JSON.stringify({ file }));
  else if (!quiet) console.log(printable(`Wrote ${file}. Try it as it is: ${shellLine(['mcstorm', 'run', file])}`));
}

export function addInitCommand(program: Command): void {
  program
    .command('init')
    .description('write a commented profile to start from')
    .argument('[file]', 'a file that does not exist yet; - is standard output', 'mcstorm.yaml')
    .option('--json', "print the file's name as JSON")
    .option('--quiet', 'print nothing')
    .addHelpText('after', '\nExamples:\n  mcstorm init\n  mcstorm init labs/east.yaml')
    .action(initCommand);
}
