// What the schema finds wrong with single keys, in the user's terms.
import { z } from 'zod';
import { didYouMean } from '../support/suggest.js';
import { profileShape } from './json-schema.js';
import type { Problem } from './problem.js';
import type { Shape } from './shapes.js';

/** Zod says which keys a section has only while it words the error, so they travel in the message. */
export function listKnownKeys({ code, inst }: z.core.$ZodRawIssue): string | undefined {
  return code === 'unrecognized_keys' && inst instanceof z.ZodObject ? Object.keys(inst.shape).join() : undefined;
}

/** The sections that have a key of this name, like `gateways.trunks`. The top level is the empty one. */
function* sectionsWith(key: string, shape: Shape, path: string[] = []): Generator<string> {
  for (const [name, inner] of Object.entries(shape.properties ?? {})) {
    if (name === key) yield path.join('.');
    yield* sectionsWith(key, inner as Shape, [...path, name]);
  }
  for (const inner of [shape.items, ...(shape.anyOf ?? [])]) if (inner) yield* sectionsWith(key, inner as Shape, path);
}

/** A key that is wrongly indented is as common as one that is mistyped. */
function whereItBelongs(key: string, path: Problem['path'], shape: Shape): string {
  if (key === 'allowRemote') return '; only the flag --allow-remote can state that';
  const sections = [...new Set(sectionsWith(key, shape))];
  if (path[0] === 'stages' && sections.includes('stages')) return '; it is for another pacer';
  const places = sections.map((section) => (section ? `under ${section}` : 'at the top level'));
  return places.length > 0 ? `; it belongs ${places.join(' or ')}` : '';
}

export function problemsOf({ issues }: z.ZodError): Problem[] {
  let shape: Shape | undefined;
  return issues.flatMap((issue) => {
    const { path, message } = issue;
    if (issue.code === 'invalid_type' && issue.expected === 'object')
      return { path, message: 'expected keys with values' };
    if (issue.code !== 'unrecognized_keys') return { path, message };
    return issue.keys.map((key) => ({
      path: [...path, key],
      message: `unknown key${whereItBelongs(key, path, (shape ??= profileShape()))}${didYouMean(key, message.split(','))}`,
    }));
  });
}
