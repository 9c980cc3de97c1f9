#!/usr/bin/env node
// This file imports little before its `try`, so that it can still report a limit on open files that is too low for the rest.
import { closeSync } from 'node:fs';
import { isatty } from 'node:tty';
import { openFileLimit } from '../support/open-files.js';
import { codeOf, reasonOf, UsageError } from '../support/usage-error.js';
import { complain, EXIT_CODES } from './terminal.js';

/** Node opens up to about this many files at once while it loads mcstorm. */
const FILES_TO_LOAD = 256;

// A closed pipe, as with `head`, or a closed terminal must not cost a run its results.
process.stderr.on('error', () => undefined);
process.stdout.on('error', (error) => {
  const isGone = codeOf(error) === 'EPIPE' || (codeOf(error) === 'EIO' && process.stdout.isTTY);
  if (isGone || process.exitCode === EXIT_CODES.usage) return;
  complain(`cannot write the output: ${reasonOf(error)}`);
  process.exitCode = EXIT_CODES.usage;
});

// At exit Node restores the modes of its terminal, and aborts if that has hung up. It passes over closed descriptors.
const terminals = [0, 1, 2].filter((descriptor) => isatty(descriptor));
process.on('exit', () => terminals.filter((descriptor) => !isatty(descriptor)).forEach((each) => closeSync(each)));

try {
  (await import('../support/v8-flags.js')).allocateYoung();
  const oldNode = (await import('../support/package-info.js')).nodeVersionWarning();
  if (oldNode) complain(oldNode);
  const { programFor } = await import('./program.js');
  await (await programFor(process.argv.slice(2))).parseAsync();
} catch (error) {
  if (codeOf(error)?.startsWith('commander.')) {
    process.exitCode = (error as { exitCode: number }).exitCode === 0 ? EXIT_CODES.pass : EXIT_CODES.usage;
  } else if (error instanceof UsageError || ['EMFILE', 'ENFILE'].includes(codeOf(error) ?? '')) {
    complain(reasonOf(error));
    process.exitCode = EXIT_CODES.usage;
  } else if (openFileLimit() < FILES_TO_LOAD) {
    // Node reports a module that it could not open in several ways, and not all of them name the cause.
    complain(`the limit of ${openFileLimit()} open files is too low to start. Raise it with "ulimit -n 1024"`);
    process.exitCode = EXIT_CODES.usage;
  } else {
    // Node's own exit code for this would be 1, which here means that the target failed.
    complain(`this is a fault in mcstorm itself: ${error instanceof Error ? error.stack : String(error)}`);
    process.exitCode = EXIT_CODES.inconclusive;
  }
}
