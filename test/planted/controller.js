// Builds controller.c, and gives the path of the program.
import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { hasCommand, projectPath, scratchDirectory } from '../support/processes.js';

export const GCC_MISSING = !hasCommand('gcc') && 'needs gcc';

export function controller(compiler, ...flags) {
  const program = join(scratchDirectory(), 'controller');
  execFileSync(compiler, ['-g', '-o', program, projectPath('test/planted/controller.c'), ...flags], { stdio: 'pipe' });
  return program;
}

export function tracedController() {
  const shim = join(scratchDirectory(), 'trace-pc.o');
  execFileSync('gcc', ['-O2', '-c', '-o', shim, projectPath('test/planted/trace-pc.c')]);
  return controller('gcc', '-fsanitize-coverage=trace-pc', shim);
}
