// Reads the user's seeds and dictionary.
import { readdirSync, statSync } from 'node:fs';
import { basename, join } from 'node:path';
import { decodeFile } from '../capture/read/decode-file.js';
import type { Codecs } from '../h248/codecs.js';
import type { UserSeed } from '../mutate/seeds.js';
import { parseDictionary } from '../mutate/words.js';
import { counted, formatCount } from '../support/format.js';
import { ignore } from '../support/ignore.js';
import { readWholeFile } from '../support/text-file.js';
import { UsageError } from '../support/usage-error.js';

const MAX_MESSAGES = 20_000;

type Warn = (text: string) => void;

/** Lists the files of a folder. Returns nothing for any other path. */
function filesIn(path: string): string[] | undefined {
  try {
    const paths = readdirSync(path).map((name) => join(path, name));
    return paths.filter((each) => statSync(each).isFile()).sort();
  } catch {
    return undefined;
  }
}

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

export async function readSeeds(paths: readonly string[], codecs: Codecs, warn: Warn): Promise<UserSeed[]> {
  const files: UserSeed[][] = [];
  for (const path of paths) {
    const inside = filesIn(path);
    if (!inside) files.push(await seedsIn(path, codecs, warn));
    // A corpus also has messages that do not decode, which cannot be seeds.
    for (const file of inside ?? [])
      files.push(
        await seedsIn(file, codecs, ignore).catch((error: unknown) =>
          error instanceof UsageError ? [] : Promise.reject(error as Error),
        ),
      );
    if (inside && files.slice(files.length - inside.length).flat().length === 0)
      throw new UsageError(`${path} holds no H.248 message to take as a seed`);
  }
  return files.flat();
}

const MAX_DICTIONARY_BYTES = 1 << 22;

/** Reads a file in AFL's format, or a folder with one word in each file. */
export function readDictionary(path: string): string[] {
  const read = (file: string): string => readWholeFile(file, MAX_DICTIONARY_BYTES).toString('latin1');
  let words: string[];
  try {
    words = filesIn(path)?.map(read) ?? parseDictionary(read(path).replace(/^\xef\xbb\xbf/, ''));
  } catch (error) {
    throw error instanceof SyntaxError ? new UsageError(`${path}:${error.message}`) : error;
  }
  if (!words.some(Boolean)) throw new UsageError(`the dictionary ${path} holds no word`);
  return [...new Set(words.filter(Boolean))];
}
