import { existsSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import { types } from 'node:util';
import type { Procedure } from '../mc/procedure.js';
import type { Profile } from '../profile/schema.js';
import { reasonOf, UsageError } from '../support/usage-error.js';

async function importProcedure(name: string, path: string): Promise<Procedure> {
  if (!existsSync(path)) throw new Error('no such file');
  const module = (await import(pathToFileURL(path).href)) as Record<string, unknown>;
  const camelCase = name.replace(/-(\w)/g, (_, letter: string) => letter.toUpperCase());
  // The default export of a CommonJS module is its `exports`.
  const exported = { ...(module.default as object), ...module } as Record<string, unknown>;
  const procedure = exported[camelCase] ?? exported.default;
  if (types.isGeneratorFunction(procedure) && !types.isAsyncFunction(procedure)) return procedure as Procedure;
  throw new Error(`it must export a generator function (function*, not async), as default or as ${camelCase}`);
}

/** Imports the modules that a profile names, which runs their code. */
export async function loadProcedures({ procedures }: Pick<Profile, 'procedures'>): Promise<Map<string, Procedure>> {
  const loaded = new Map<string, Procedure>();
  for (const [name, path] of Object.entries(procedures)) {
    try {
      loaded.set(name, await importProcedure(name, path));
    } catch (error) {
      throw new UsageError(`procedures.${name}: cannot use ${path}: ${reasonOf(error).split('\n')[0]}`);
    }
  }
  return loaded;
}
