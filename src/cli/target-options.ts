// What fuzz and replay share: where the target is, and how it is started, restarted and judged.
import type { Command } from 'commander';
import { shellCommand } from '../profile/fuzz-schema.js';
import { duration } from '../profile/quantities.js';
import { allowRemoteOption, driverOption, inventoryOption, parsedBy, targetOption, transportOption } from './flags.js';
import { interruptSignal } from './terminal.js';

export function withTargetOptions(command: Command): Command {
  return command
    .addOption(targetOption())
    .addOption(transportOption())
    .option(
      '--start <command>',
      'run the target with this shell command, and watch and restart it',
      parsedBy(shellCommand),
    )
    .option('--restart <command>', 'a shell command that restarts the target, and then ends', parsedBy(shellCommand))
    .option(
      '--health <command>',
      'a shell command that exits with 0 while the target is healthy',
      parsedBy(shellCommand),
    )
    .option('--hang-after <time>', 'how long a fault must last to be a finding; 5s by default', parsedBy(duration))
    .addOption(inventoryOption())
    .addOption(driverOption())
    .addOption(allowRemoteOption());
}

/** A target of ours has a process group of its own, so a closed terminal would not end it. */
export function interruptOrHangUp(): AbortSignal {
  process.once('SIGHUP', () => process.kill(process.pid, 'SIGTERM'));
  return interruptSignal();
}
