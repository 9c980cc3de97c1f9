import { symlinkSync } from 'node:fs';
import { delimiter, dirname, join } from 'node:path';
import { MCSTORM, scratchDirectory } from './processes.js';

const [node, main] = MCSTORM;
const bin = scratchDirectory();
symlinkSync(main, join(bin, 'mcstorm'));

/** For a script that calls `mcstorm` by name. */
export const environmentWithMcstorm = (more) => ({
  ...process.env,
  NODE_OPTIONS: '',
  NODE_V8_COVERAGE: '',
  PATH: [bin, dirname(node), process.env.PATH].join(delimiter),
  ...more,
});
