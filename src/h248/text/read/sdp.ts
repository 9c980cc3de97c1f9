import { DecodeError } from '../../errors.js';
import type { PropertyGroup } from '../../model/media.js';
import type { Parameter } from '../../model/values.js';
import { Char, SDP_ITEM } from '../characters.js';
import { END_OF_TEXT, Scanner } from '../scanner.js';
import { readProperty } from './basics.js';

/** SDP is free text, so a line that only looks like a property stays an attribute. */
function itemOfLine(s: Scanner, line: string): Parameter | undefined {
  const inner = new Scanner(s.packages);
  inner.start(Buffer.from(line.slice(SDP_ITEM.length), 'latin1'));
  try {
    const property = readProperty(inner);
    return inner.peek() === END_OF_TEXT ? property : undefined;
  } catch (error) {
    if (error instanceof DecodeError) return undefined;
    throw error;
  }
}

/** Moves to the end of the line, and gives its text. */
function readLine(s: Scanner): string {
  const { bytes, at: start } = s;
  let isEscaped = false;
  let at = start;
  for (; at < bytes.length; at++) {
    const code = bytes[at]!;
    if (code === Char.close) {
      if (bytes[at - 1] !== Char.backslash) break;
      isEscaped = true;
    } else if (code <= Char.cr) {
      if (code === Char.cr || code === Char.lf) break;
      if (code === 0) s.fail('SDP cannot hold a zero octet', at);
    }
  }
  s.at = at;
  return isEscaped ? s.slice(start, at).replaceAll('\\}', '}') : s.slice(start, at);
}

/** A line that is not `<letter>=...` is kept whole, under an empty name. */
function propertyOfLine(s: Scanner, line: string): Parameter {
  const letter = line.charCodeAt(0) | 0x20;
  if (line.charCodeAt(1) !== Char.equals || letter < 0x61 || letter > 0x7a) return { name: '', values: [line] };
  return (line.startsWith(SDP_ITEM) ? itemOfLine(s, line) : undefined) ?? { name: line[0]!, values: [line.slice(2)] };
}

/** Reads the braces of a Local or Remote descriptor. Each `v=` line starts another alternative. */
export function readSdp(s: Scanner): PropertyGroup[] {
  if (!s.takeTight(Char.open)) s.unexpected("'{'");
  const groups: PropertyGroup[] = [];
  let group: PropertyGroup | undefined;
  while (!s.take(Char.close)) {
    const code = s.peek();
    if (code === END_OF_TEXT) s.unexpected("'}'");
    if (code === Char.lf || code === Char.cr || code === Char.space || code === Char.tab) {
      s.at++;
    } else {
      const property = propertyOfLine(s, readLine(s));
      if (!group || property.name === 'v') groups.push((group = []));
      group.push(property);
    }
  }
  return groups;
}
