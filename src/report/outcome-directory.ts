import { join } from 'node:path';
import type { ReplayResult } from '../fuzz/replay/replay.js';
import { checkIsNoFile, holdsLog, makeDirectory } from '../results/log/run-directory.js';
import { UsageError } from '../support/usage-error.js';
import { junitXml, type JunitCase } from './junit.js';
import { ReportFile } from './report-file.js';

function replayJunit({ target, findings }: ReplayResult): string {
  const cases = findings.map(({ name, outcome, description, seconds }): JunitCase => ({
    name,
    outcome: outcome === 'fail' ? 'failure' : outcome,
    message: description,
    seconds,
  }));
  const seconds = findings.reduce((sum, finding) => sum + finding.seconds, 0);
  return junitXml([{ name: 'mcstorm.replay', cases, seconds, properties: { target } }]);
}

export function replayFiles(result: ReplayResult): Record<string, string> {
  return { 'junit.xml': replayJunit(result), 'replay.json': `${JSON.stringify(result, undefined, 2)}\n` };
}

/** The directory for the outcome of a replay or a check. It replaces their earlier files, but never those of a run. */
export class OutcomeDirectory {
  constructor(readonly path: string) {
    checkIsNoFile(path);
    if (holdsLog(path))
      throw new UsageError(
        `${path} holds a run, and mcstorm never overwrites one. Choose another directory with --out`,
      );
  }

  write(files: Record<string, string>): void {
    makeDirectory(this.path);
    for (const [name, text] of Object.entries(files)) {
      const failure = new ReportFile(join(this.path, name)).write(text).finish();
      if (failure) throw new UsageError(failure);
    }
  }
}
