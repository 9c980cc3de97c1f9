// How the kinds of value may be written, in the terms of JSON Schema (draft 7). Only editors read these.
import { z } from 'zod';

export type Shape = z.core.JSONSchema.BaseSchema;

export const NUMERAL = String.raw`(?:\d+(?:_\d{3})*(?:\.\d+)?|\.\d+)(?:[eE][-+]?\d+)?`;

export const ANY_SCALAR: Shape = { type: ['string', 'number', 'boolean'] };

export function matching(pattern: string): Shape {
  return { type: 'string', pattern: `^ *(?:${pattern}) *$` };
}

/** JSON Schema's patterns have no flags. */
export function anyCase(words: readonly (string | number)[]): string {
  const either = (letter: string): string => `[${letter.toLowerCase()}${letter.toUpperCase()}]`;
  const literal = (word: string | number): string => String(word).replace(/[$()*+.?[\\\]^{|}]/g, '\\$&');
  return words.map((word) => literal(word).replace(/[a-z]/gi, either)).join('|');
}

/** Editors offer the names of the enum. */
export function wordShapes(words: readonly (string | number)[]): Shape[] {
  return [{ enum: [...words] }, matching(anyCase(words))];
}

/** YAML reads 10_000 as a string. */
export function numberShapes(type: 'integer' | 'number', minimum: number, maximum: number): Shape[] {
  return [{ type, minimum, maximum }, matching(NUMERAL)];
}

const widenings = new WeakMap<z.core.$ZodType, (shape: Shape) => Shape>();

/** Like `z.preprocess`. `widen` is given the shape of `schema`, and adds what else `mend` lets a profile write. */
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
