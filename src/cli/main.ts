#!/usr/bin/env node
import { CommanderError } from 'commander';
import { ignore } from '../support/ignore.js';
import { nodeVersionWarning } from '../support/package-info.js';
import { codeOf, reasonOf, UsageError } from '../support/usage-error.js';
import { allocateYoung } from '../support/v8-flags.js';
import { programFor } from './program.js';
import { complain, EXIT_CODES } from './terminal.js';

// A closed pipe, as with `head`, must not cost a run its results.
process.stderr.on('error', ignore);
process.stdout.on('error', (error) => {
  if (codeOf(error) === 'EPIPE' || process.exitCode === EXIT_CODES.usage) return;
  complain(`cannot write the output: ${reasonOf(error)}`);
  process.exitCode = EXIT_CODES.usage;
});

allocateYoung();

const oldNode = nodeVersionWarning();
if (oldNode) complain(oldNode);

try {
  const program = await programFor(process.argv.slice(2));
  await program.parseAsync();
} catch (error) {
  if (error instanceof CommanderError) {
    process.exitCode = error.exitCode === 0 ? EXIT_CODES.pass : EXIT_CODES.usage;
  } else if (error instanceof UsageError) {
    complain(error.message);
    process.exitCode = EXIT_CODES.usage;
  } else {
    // Node's own exit code for this would be 1, which here means that the target failed.
    complain(`this is a fault in mcstorm itself: ${error instanceof Error ? error.stack : String(error)}`);
    process.exitCode = EXIT_CODES.inconclusive;
  }
}
