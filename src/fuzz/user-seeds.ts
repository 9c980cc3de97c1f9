import { basename } from 'node:path';
import { decodeFile } from '../capture/read/decode-file.js';
import type { Codecs } from '../h248/codecs.js';
import type { UserSeed } from '../mutate/seed-choice.js';
import { counted, formatCount } from '../support/format.js';
import { UsageError } from '../support/usage-error.js';

/** A capture repeats a few kinds of message, and the mutator keeps only some of each kind. */
const MAX_MESSAGES = 20_000;

type Warn = (text: string) => void;

async function seedsIn(path: string, codecs: Codecs, warn: Warn): Promise<UserSeed[]> {
  const seeds: UserSeed[] = [];
  let problems = 0;
  let firstProblem: string | undefined;
  for await (const found of decodeFile(path, { codecs })) {
    if (found.kind === 'note') continue;
    const number = seeds.length + problems + 1;
    if (number > MAX_MESSAGES) {
      warn(`seeds are taken only from the first ${formatCount(MAX_MESSAGES)} messages of ${path}`);
      break;
    }
    if (found.kind === 'message') seeds.push({ name: `${basename(path)}#${number}`, message: found.message });
    else if (problems++ === 0) firstProblem = found.text;
  }
  if (seeds.length === 0) throw new UsageError(firstProblem ?? `${path} holds no H.248 message to take as a seed`);
  if (problems > 0) warn(`${counted(problems, 'seed')} could not be read. The first: ${firstProblem}`);
  return seeds;
}

/** The messages of captures and message files, in any encoding. */
export async function readSeeds(paths: readonly string[], codecs: Codecs, warn: Warn): Promise<UserSeed[]> {
  const files: UserSeed[][] = [];
  for (const path of paths) files.push(await seedsIn(path, codecs, warn));
  return files.flat();
}
