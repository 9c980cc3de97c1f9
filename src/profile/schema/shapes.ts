// Describes each kind of value in JSON Schema (draft 7). Only editors read these descriptions.
import { z } from 'zod';

export type Shape = z.core.JSONSchema.BaseSchema;

export const NUMERAL = String.raw`(?:\d+(?:_\d{3})*(?:\.\d+)?|\.\d+)(?:[eE][-+]?\d+)?`;

export const ANY_SCALAR: Shape = { type: ['string', 'number', 'boolean'] };

export function matching(pattern: string): Shape {
  return { type: 'string', pattern: `^ *(?:${pattern}) *$` };
}

/** Makes a pattern that ignores letter case, since the patterns of JSON Schema have no flags. */
export function anyCase(words: readonly (string | number)[]): string {
  const either = (letter: string): string => `[${letter.toLowerCase()}${letter.toUpperCase()}]`;
  const literal = (word: string | number): string => String(word).replace(/[$()*+.?[\\\]^{|}]/g, '\\$&');
  return words.map((word) => literal(word).replace(/[a-z]/gi, either)).join('|');
}

/** Allows the words in any letter case, and lists them as an enum so that editors can offer them. */
export function wordShapes(words: readonly (string | number)[]): Shape[] {
  return [{ enum: [...words] }, matching(anyCase(words))];
}

/** Allows a number, or a string that spells one, because YAML reads 10_000 as a string. */
export function numberShapes(type: 'integer' | 'number', minimum: number, maximum: number): Shape[] {
  return [{ type, minimum, maximum }, matching(NUMERAL)];
}

const widenings = new WeakMap<z.core.$ZodType, (shape: Shape) => Shape>();

/** Works like `z.preprocess`, but keeps a JSON Schema. `widen` adds the further forms that `mend` accepts to the shape. */
export function lenient<Schema extends z.ZodType>(
  mend: (input: unknown) => unknown,
  schema: Schema,
  widen: (shape: Shape) => Shape,
): z.ZodType<z.output<Schema>> {
  const mended = z.preprocess(mend, schema);
  widenings.set(mended, widen);
  return mended;
}

export function wideningOf(schema: z.core.$ZodType): ((shape: Shape) => Shape) | undefined {
  return widenings.get(schema);
}
