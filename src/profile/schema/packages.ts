import { z } from 'zod';
import { BUILT_IN_PACKAGES } from '../../h248/packages/registry.js';
import type { PackageSpec, ParameterisedSpec, TypedSpec, ValueType } from '../../h248/packages/spec.js';
import { sameName } from '../../mc/parameters.js';
import { listOf, oneOf, quantity } from './quantities.js';

const NAME = /^[A-Za-z]\w{0,63}$/;
const NOT_A_NAME = 'expected a name of letters, digits and _, starting with a letter';

const id = quantity('a number from 0 to 0xfffe', (text) =>
  /^(?:\d+|0x[\da-f]+)$/i.test(text) && Number(text) < 0xffff ? Number(text) : undefined,
);

function byName<Item extends z.ZodType>(item: Item, name = NAME): z.ZodType<Record<string, z.output<Item>>> {
  return z.record(z.string().regex(name), item, {
    error: (issue) => (issue.code === 'invalid_key' ? NOT_A_NAME : 'expected keys with values'),
  });
}

const typed = z
  .strictObject({
    id,
    type: oneOf(['boolean', 'integer', 'octets', 'string']).optional(),
    values: byName(id, /^[\w/+-]{1,64}$/).optional(),
  })
  .refine(({ type, values }) => (type === undefined) !== (values === undefined), 'expected either type or values')
  .transform((item): TypedSpec => [item.id, (item.type ?? item.values) as ValueType]);

const parameterised = z
  .strictObject({ id, parameters: byName(typed).default({}) })
  .transform((item): ParameterisedSpec => [item.id, item.parameters]);

const packageSchema: z.ZodType<PackageSpec> = z.strictObject({
  name: quantity('a name of letters, digits and _', (text) => NAME.exec(text)?.[0]),
  id,
  properties: byName(typed).optional(),
  events: byName(parameterised).optional(),
  signals: byName(parameterised).optional(),
  statistics: byName(typed).optional(),
});

/** A profile's package may extend a built-in one if it has both the same name and the same id. */
export const packagesSchema = listOf(packageSchema, 'packages').superRefine((packages, context) =>
  packages.forEach(({ name, id: number }, index) => {
    const clash = [...BUILT_IN_PACKAGES, ...packages.slice(0, index)].find(
      (other) => sameName(other.name, name) !== (other.id === number),
    );
    if (clash)
      context.addIssue({
        code: 'custom',
        path: [index, 'id'],
        message: `package ${clash.name} has id 0x${clash.id.toString(16)}`,
      });
  }),
);
