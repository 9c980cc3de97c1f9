#!/usr/bin/env node
import { Command, CommanderError } from 'commander';
import { VERSION } from '../support/package-info.js';
import { printableLines } from '../support/printable.js';
import { codeOf, reasonOf, UsageError } from '../support/usage-error.js';
import { addCheckCommand } from './check.js';
import { addCompareCommand } from './compare.js';
import { addDecodeCommand } from './decode.js';
import { EXIT_CODES } from './exit-codes.js';
import { addGatewaysCommand } from './gateways.js';
import { addMscCommand } from './msc.js';
import { addReportCommand } from './report.js';
import { addRunCommand } from './run.js';
import { complain } from './terminal.js';

const program = new Command('mcstorm')
  .description('A load generator for the 3GPP Mc interface (H.248/Megaco)')
  .version(VERSION)
  .configureOutput({ outputError: (text, write) => write(printableLines(text.replace(/^error:/, 'mcstorm:'))) })
  .exitOverride();
addRunCommand(program);
addCheckCommand(program);
addReportCommand(program);
addCompareCommand(program);
addMscCommand(program);
addGatewaysCommand(program);
addDecodeCommand(program);

// A reader that has gone away, like `head`, must not cost a run its results.
process.stderr.on('error', () => undefined);
process.stdout.on('error', (error) => {
  if (codeOf(error) === 'EPIPE' || process.exitCode === EXIT_CODES.usage) return;
  complain(`cannot write the output: ${reasonOf(error)}`);
  process.exitCode = EXIT_CODES.usage;
});

try {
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
