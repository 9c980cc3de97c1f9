// A package's property inside SDP, as an attribute. SDP is free text, so a line that only looks like one is no error.
import type { Parameter, Relation, Value } from '../../model/values.js';
import { SDP_ITEM } from '../characters.js';

const ATTRIBUTE = SDP_ITEM.slice('a='.length);
const VALUE = /"[\t !#-~]*"|[\w+\-&!/'?@^`~*$\\()%|.]+/g;
const ONE = `(?:${VALUE.source})`;
const SEVERAL = `${ONE}(?:,${ONE})*`;
const ITEM = new RegExp(
  `^${ATTRIBUTE}([\\w*]+/[\\w*]+)(?:([<>#])(${ONE})|=(?:(${ONE})|\\[(${ONE}:${ONE})]|\\[(${SEVERAL})]|{(${SEVERAL})}))$`,
);
const RELATIONS: Readonly<Record<string, Relation>> = { '>': 'greaterThan', '<': 'smallerThan', '#': 'unequalTo' };

function valuesOf(text: string): Value[] {
  return text.match(VALUE)!.map((value) => (value.startsWith('"') ? { quoted: value.slice(1, -1) } : value));
}

/** `text` is what follows `a=`. */
export function itemOfAttribute(text: string): Parameter | undefined {
  if (!text.startsWith(ATTRIBUTE)) return undefined;
  const [, name, mark, related, single, range, all, any] = ITEM.exec(text) ?? [];
  if (name === undefined) return undefined;
  if (single) return { name, values: single === '$' ? [] : valuesOf(single) };
  if (related) return { name, values: valuesOf(related), relation: RELATIONS[mark!] };
  return range
    ? { name, values: valuesOf(range), range: true }
    : { name, values: valuesOf(all ?? any!), sublist: all !== undefined };
}
