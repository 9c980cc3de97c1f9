import { append } from '../../append.js';
import { INPUT } from '../../buffers.js';
import type { PropertyGroup } from '../../model/media.js';
import type { Parameter, Relation, Value } from '../../model/values.js';
import { Char, SDP_ITEM } from '../characters.js';
import { scanner as s } from '../scanner.js';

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

/** Parses a package's property from the text after `a=`. SDP is free text, so a malformed one is not an error. */
function itemOfAttribute(text: string): Parameter | undefined {
  if (!text.startsWith(ATTRIBUTE)) return undefined;
  const [, name, mark, related, single, range, all, any] = ITEM.exec(text) ?? [];
  if (name === undefined) return undefined;
  if (single) return { name, values: single === '$' ? [] : valuesOf(single) };
  if (related) return { name, values: valuesOf(related), relation: RELATIONS[mark!] };
  return range
    ? { name, values: valuesOf(range), range: true }
    : { name, values: valuesOf(all ?? any!), sublist: all !== undefined };
}

const bytes = INPUT;

/** Moves to the end of the line, and returns the text up to there. */
function readLine(): string {
  const start = s.at;
  let isEscaped = false;
  let at = start;
  for (; ; at++) {
    const code = bytes[at]!;
    if (code === Char.close) {
      if (bytes[at - 1] !== Char.backslash) break;
      isEscaped = true;
    } else if (code <= Char.cr) {
      if (code === Char.cr || code === Char.lf) break;
      if (code === 0) s.fail(at < s.size ? 'SDP cannot hold a zero octet' : "the '}' after SDP is missing", at);
    }
  }
  s.at = at;
  return isEscaped ? s.slice(start, at).replaceAll('\\}', '}') : s.slice(start, at);
}

/** A line that is not `<letter>=...` is kept whole, under an empty name. */
function readPropertyLine(): Parameter {
  const letter = s.peek() | 0x20;
  if (bytes[s.at + 1] !== Char.equals || letter < 0x61 || letter > 0x7a) return { name: '', values: [readLine()] };
  const name = String.fromCharCode(s.peek());
  s.at += 2;
  const value = readLine();
  return (name === 'a' && itemOfAttribute(value)) || { name, values: [value] };
}

/** Reads the braces of a Local or Remote descriptor. Each `v=` line starts another alternative. */
export function readSdp(): PropertyGroup[] {
  if (!s.takeTight(Char.open)) s.unexpected("'{'");
  let groups: PropertyGroup[] = [];
  let group: PropertyGroup | undefined;
  while (!s.take(Char.close)) {
    const code = s.peek();
    if (code === Char.lf || code === Char.cr || code === Char.space || code === Char.tab) {
      s.at++;
    } else {
      const property = readPropertyLine();
      if (group && property.name !== 'v') groups[groups.length - 1] = group = append(group, property);
      else groups = append(groups, (group = [property]));
    }
  }
  return groups;
}
