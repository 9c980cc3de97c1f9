// The profile that `mcstorm init` writes.
import { mkdirSync, readFileSync, realpathSync, writeFileSync } from 'node:fs';
import { dirname, relative, sep } from 'node:path';
import { pathToFileURL } from 'node:url';
import { packagePath } from '../support/package-info.js';
import { codeOf, reasonOf, UsageError } from '../support/usage-error.js';

/** Prefers a path into the project's own node_modules, which also works for others who check the project out. */
function schemaLocation(directory: string | undefined): string {
  const schema = packagePath('dist/profile.schema.json');
  const path = directory === undefined ? '' : relative(realpathSync(directory), schema).replaceAll(sep, '/');
  return /^(?:\.\.\/)*node_modules\/\S+$/.test(path) ? `./${path}` : pathToFileURL(schema).href;
}

/** `directory` is where the profile will be saved, if that is known. `body` replaces the usual example. */
export function starterProfile(
  directory?: string,
  body = readFileSync(packagePath('src/profile/starter.yaml'), 'utf8'),
): string {
  return `# yaml-language-server: $schema=${schemaLocation(directory)}\n${body}`;
}

export function writeStarterProfile(file: string, body?: string): void {
  try {
    mkdirSync(dirname(file), { recursive: true });
    writeFileSync(file, starterProfile(dirname(file), body), { flag: 'wx' });
  } catch (error) {
    const hint = codeOf(error) === 'EEXIST' ? ', and mcstorm never overwrites a file. Give another name' : '';
    throw new UsageError(`cannot write ${file}: ${reasonOf(error)}${hint}`);
  }
}
