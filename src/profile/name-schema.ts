import { z } from 'zod';
import { fieldsIn, MC_NAMES, Naming } from '../h248/text/naming.js';
import { quantity } from './quantities.js';

/** A field's digits must not run into the text after it, and the longest name must stay within 64 characters. */
const PATTERN = /^[a-z][\w/.-]{0,30}(?:\{\w+(?::0\d)?\}(?:[a-z_/.-][\w/.-]{0,6}|$))+$/i;

function patternWith(fields: string[], example: string): z.ZodType<string> {
  const wanted = fields.map((field) => `{${field}}`).join(' and then ');
  return quantity(`a name with ${wanted}, like ${example}`, (value) =>
    PATTERN.test(value) && fieldsIn(value).join() === fields.join() ? value : undefined,
  );
}

export const terminationNamesSchema = z
  .strictObject({
    circuit: patternWith(['pcm', 'timeslot'], 'ds/e1-{pcm}/{timeslot}').default(MC_NAMES.circuit),
    ephemeral: patternWith(['n'], 'rtp/{n}').default(MC_NAMES.ephemeral),
  })
  .refine(
    (patterns) => {
      const naming = new Naming(patterns);
      return ['TDM_1/1', 'Ephemeral_1'].every((name) => naming.read(naming.write(name)) === name);
    },
    { path: ['ephemeral'], error: 'expected names that no circuit can have' },
  );
