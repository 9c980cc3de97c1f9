// Runs an Erlang program that otp.js has built, here or in the guest.
import { start } from '../support/processes.js';

export function startOtpCommand(command) {
  const { child, nextLine, done } = start(command);
  const stop = async () => {
    child.stdin.end();
    const { stdout, stderr } = await done;
    return { ...JSON.parse(/{.*}/.exec(stdout)[0]), stderr };
  };
  return { nextLine, stop };
}

export async function startOtpServerCommand(command) {
  const { nextLine, stop } = startOtpCommand(command);
  const port = Number(await nextLine());
  return { port, url: `${command.at(-1)}://127.0.0.1:${port}`, nextLine, stop };
}
