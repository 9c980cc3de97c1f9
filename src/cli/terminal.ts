import { printableLines } from '../support/printable.js';

export const EXIT_CODES = {
  pass: 0,
  /** A threshold or a row of `check` failed, there is a finding, or `compare` saw a regression. */
  fail: 1,
  /** Bad usage, input or set-up. */
  usage: 2,
  /** The generator fell behind, there was no data, or the run was interrupted. */
  inconclusive: 3,
} as const;

/** Returns the command as typed, for the run's record. */
export function commandLine(): string[] {
  return ['mcstorm', ...process.argv.slice(2)];
}

export function complain(text: string): void {
  process.stderr.write(`mcstorm: ${printableLines(text)}\n`);
}

/**
 * Aborts at the first Ctrl-C, SIGTERM or hang-up, so that the command can wind down. A second Ctrl-C or SIGTERM ends the
 * process. A second hang-up does not, because a closed terminal sends one and its shell another.
 */
export function interruptSignal(): AbortSignal {
  const controller = new AbortController();
  const onSignal = (name: NodeJS.Signals): void => {
    if (controller.signal.aborted && name !== 'SIGHUP') process.exit(EXIT_CODES.inconclusive);
    controller.abort(new Error(`it was interrupted by ${name}`));
  };
  process.on('SIGINT', onSignal).on('SIGTERM', onSignal).on('SIGHUP', onSignal);
  return controller.signal;
}

/** Exits at the first Ctrl-C, SIGTERM or hang-up. */
export function exitOnInterrupt(): void {
  interruptSignal().addEventListener('abort', () => process.exit(EXIT_CODES.inconclusive));
}
