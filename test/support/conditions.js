import { existsSync } from 'node:fs';
import fc from 'fast-check';
import { projectPath } from './processes.js';

/** A test that needs an outside peer. Without it the test is skipped for users, and fails in CI. */
export function testWithPeer(t, missing, name, body) {
  if (missing && process.env.CI) return t.fail(`${name}: ${missing}`);
  return t.test(name, { skip: missing }, body);
}

/** Other people's specifications and captures, which are not part of the project, may lie beside it. */
export const sharedPath = (relative) => projectPath(`../shared/${relative}`);
export const SHARED_MISSING = existsSync(sharedPath('samples')) ? undefined : 'the shared samples are not there';

/** A property test, with a fixed seed. */
export const holds = (t, name, arbitrary, check, numRuns) =>
  t.doesNotThrow(() => fc.assert(fc.property(arbitrary, check), { seed: 2944, numRuns }), name);
