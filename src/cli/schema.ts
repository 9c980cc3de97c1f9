import type { Command } from 'commander';
import { profileJsonSchema } from '../profile/json-schema.js';

export function addSchemaCommand(program: Command): void {
  program
    .command('schema')
    .description('print the JSON Schema of a profile, for editors')
    .option('--json', 'changes nothing: the schema is JSON')
    .option('--quiet', 'changes nothing: only the schema is printed')
    .addHelpText('after', '\nExample:\n  mcstorm schema > profile.schema.json')
    .action(() => void process.stdout.write(profileJsonSchema()));
}
