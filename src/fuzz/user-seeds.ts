import { basename } from 'node:path';
import { messagesOfFile } from '../capture/any-file.js';
import { encodingOf, type Codecs } from '../h248/codecs.js';
import { DecodeError } from '../h248/errors.js';
import { counted, formatCount } from '../support/format.js';
import { UsageError } from '../support/usage-error.js';
import type { UserSeed } from './cases/repertoire.js';

/** A capture repeats a few kinds of message, and the mutator keeps only some of each kind. */
const MAX_MESSAGES = 20_000;

function seedsIn(path: string, codecs: Codecs, warn: (text: string) => void): UserSeed[] {
  const seeds: UserSeed[] = [];
  let problems = 0;
  let firstProblem: string | undefined;
  const note = (text: string): void => {
    problems++;
    firstProblem ??= text;
  };
  let number = 0;
  for (const bytes of messagesOfFile(path, note)) {
    if (++number > MAX_MESSAGES) {
      warn(`seeds are taken only from the first ${formatCount(MAX_MESSAGES)} messages of ${path}`);
      break;
    }
    try {
      seeds.push({ name: `${basename(path)}#${number}`, message: codecs[encodingOf(bytes)].decode(bytes) });
    } catch (error) {
      if (!(error instanceof DecodeError)) throw error;
      note(`${path}, message ${number}: ${error.message}`);
    }
  }
  if (seeds.length === 0) throw new UsageError(firstProblem ?? `${path} holds no H.248 message to take as a seed`);
  if (problems > 0) warn(`${counted(problems, 'seed')} could not be read. The first: ${firstProblem}`);
  return seeds;
}

/** The messages of captures and message files, in any encoding. */
export function readSeeds(paths: readonly string[], codecs: Codecs, warn: (text: string) => void): UserSeed[] {
  return paths.flatMap((path) => seedsIn(path, codecs, warn));
}
