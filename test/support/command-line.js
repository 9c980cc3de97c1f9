import { programFor } from '../surface/cli.js';

/** Has the real command line read these arguments, and carries nothing out. Gives the command, unless it was for help. */
export async function parsed(args) {
  const program = await programFor(args);
  let chosen;
  for (const command of [program, ...program.commands]) command.configureOutput({ writeOut() {}, writeErr() {} });
  for (const command of program.commands) command.action(() => void (chosen = command));
  await program.parseAsync(args, { from: 'user' }).catch((error) => {
    if (error.exitCode !== 0) throw error;
  });
  return chosen;
}

export function helpOf(command) {
  let help = '';
  command.configureOutput({ writeOut: (text) => (help += text) }).outputHelp();
  return help;
}
