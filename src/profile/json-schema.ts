// The JSON Schema of a profile, for editors. It is derived from the loader's own schema, so the two have the same keys.
import { readFileSync } from 'node:fs';
import { isDeepStrictEqual } from 'node:util';
import { parse } from 'yaml';
import { z } from 'zod';
import { TRUNK_CALL } from '../isup/trunk-call.js';
import { STIMULI } from '../mgw/stimuli.js';
import { MSC_STIMULI } from '../msc/stimuli.js';
import { packagePath } from '../support/package-info.js';
import { spellingsOf } from './schema/quantities.js';
import { profileSchema } from './schema/profile.js';
import { wideningOf, type Shape } from './schema/shapes.js';

/** Returns a default as a profile would write it. For example, the loader holds 5000, and an editor must show 5s. */
function writtenDefault({ innerType, defaultValue }: z.core.$ZodDefaultDef): unknown {
  return spellingsOf(defaultValue).find((spelling) =>
    isDeepStrictEqual(z.safeParse(innerType, spelling).data, defaultValue),
  );
}

function complete({ zodSchema, jsonSchema }: { zodSchema: z.core.$ZodTypes; jsonSchema: Shape }): void {
  const { def } = zodSchema._zod;
  if (def.type === 'default') jsonSchema.default = writtenDefault(def);
  const widened = wideningOf(zodSchema)?.({ ...jsonSchema });
  if (!widened) return;
  for (const key of Object.keys(jsonSchema)) delete jsonSchema[key];
  Object.assign(jsonSchema, widened);
}

/** A mix can name anything once the profile has procedures of its own. Until then editors can offer the names. */
const BUILT_IN_MIX: Shape = {
  if: { properties: { templates: false, procedures: false } },
  then: {
    properties: {
      mix: { type: 'object', propertyNames: { enum: [...Object.keys({ ...STIMULI, ...MSC_STIMULI }), TRUNK_CALL] } },
    },
  },
};

export function profileShape(): Shape {
  return z.toJSONSchema(profileSchema, { target: 'draft-7', io: 'input', override: complete });
}

interface KeyMeaning {
  meaning: string;
  flag?: string;
  /** The default in words, where the schema has none. */
  otherwise?: string;
}

type KeyRow = KeyMeaning & { keys: string[]; shapes: Shape[] };

function shapeAt(root: Shape, path: string): Shape {
  const step = (shape: Shape | undefined, key: string): Shape | undefined =>
    ((shape?.items as Shape | undefined) ?? shape)?.properties?.[key] as Shape | undefined;
  const found = path.split('.').reduce(step, { properties: { profile: root } });
  if (!found) throw new Error(`meanings.yaml names ${path}, which the schema lacks`);
  return found;
}

/** Gives the tables of meanings.yaml, with each key's part of the schema. */
export function keyTables(root: Shape): Record<string, KeyRow[]> {
  const text = readFileSync(packagePath('src/profile/schema/meanings.yaml'), 'utf8');
  const tables = Object.entries(parse(text) as Record<string, Record<string, string | KeyMeaning>>);
  const rowOf = (table: string, [names, row]: [string, string | KeyMeaning]): KeyRow => {
    const section = table.split(' ')[0]!.replace(/^(?!profile$)/, 'profile.');
    const keys = names.split(', ');
    const shapes = keys.map((key) => shapeAt(root, `${section}.${key}`));
    return { ...(typeof row === 'string' ? { meaning: row } : row), keys, shapes };
  };
  return Object.fromEntries(tables.map(([name, rows]) => [name, Object.entries(rows).map((row) => rowOf(name, row))]));
}

/** The schema knows each key, its meaning and the form of its value. Only the loader checks the rules between keys. */
export function profileJsonSchema(): string {
  const { $schema, ...shape } = profileShape();
  for (const { meaning, shapes } of Object.values(keyTables(shape)).flat()) {
    const plain = meaning.replace(/\[([^\]]*)\]\([^)]*\)/g, '$1');
    for (const each of shapes) each.description = each.description ? `${plain}. Expected: ${each.description}` : plain;
  }
  return `${JSON.stringify({ $schema, title: 'mcstorm profile', ...shape, ...BUILT_IN_MIX }, undefined, 2)}\n`;
}
