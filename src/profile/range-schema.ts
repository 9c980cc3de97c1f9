import { z } from 'zod';
import { quantity } from './quantities.js';
import { addressRangeOf, ipAfter, portRangeOf } from './ranges.js';
import { lenient, type Shape } from './shapes.js';

function oneOrList<Item>(item: z.ZodType<Item>): z.ZodType<Item[]> {
  return lenient(
    (input): unknown => (Array.isArray(input) ? input : [input]),
    z.array(item).min(1, 'expected at least one').max(1000),
    (list) => ({ anyOf: [list.items as Shape, list] }),
  );
}

export const ipAddress = quantity('an IP address', (text) => ipAfter(text.replace(/^\[(.*)\]$/, '$1'), 0));
export const addressRanges = oneOrList(
  quantity('an IP address, a range like 192.0.2.1-192.0.2.50, or a subnet like 192.0.2.0/24', addressRangeOf),
);
export const portRanges = oneOrList(quantity('a port from 1 to 65535, or a range like 20000-20999', portRangeOf));
