// The JSON Schema of a profile, for editors. It is derived from the loader's own schema, so the two have the same keys.
import { isDeepStrictEqual } from 'node:util';
import { z } from 'zod';
import { STIMULI } from '../mgw/stimuli.js';
import { MSC_STIMULI } from '../msc/stimuli.js';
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
    properties: { mix: { type: 'object', propertyNames: { enum: Object.keys({ ...STIMULI, ...MSC_STIMULI }) } } },
  },
};

export function profileShape(): Shape {
  return z.toJSONSchema(profileSchema, { target: 'draft-7', io: 'input', override: complete });
}

/** The schema knows each key and the form of its value. Only the loader checks the rules between keys. */
export function profileJsonSchema(): string {
  const { $schema, ...shape } = profileShape();
  return `${JSON.stringify({ $schema, title: 'mcstorm profile', ...shape, ...BUILT_IN_MIX }, undefined, 2)}\n`;
}
