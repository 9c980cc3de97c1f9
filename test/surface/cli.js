export { programFor, refuseFlagsLeftWithNpm } from '../../dist/cli/program.js';
export { EXIT_CODES } from '../../dist/cli/terminal.js';
