import { codeAt } from '../../code-at.js';
import { INPUT } from '../../buffers.js';
import { DecodeError } from '../../errors.js';
import type { PropertyGroup } from '../../model/media.js';
import type { Parameter } from '../../model/values.js';
import { Char, SDP_ITEM } from '../characters.js';
import type { Scanner } from '../scanner.js';
import { readProperty } from './basics.js';

const bytes = INPUT;

/** Reads the line before the scanner once more, as a property. SDP is free text, so it may only look like one. */
function itemOfLine(s: Scanner, start: number): Parameter | undefined {
  const end = s.at;
  const lineEnd = bytes[end]!;
  bytes[end] = 0;
  s.at = start + SDP_ITEM.length;
  try {
    const property = readProperty(s);
    return s.at === end ? property : undefined;
  } catch (error) {
    if (error instanceof DecodeError) return undefined;
    throw error;
  } finally {
    bytes[end] = lineEnd;
    s.at = end;
  }
}

/** Moves to the end of the line, and gives its text. */
function readLine(s: Scanner): string {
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
function readPropertyLine(s: Scanner): Parameter {
  const start = s.at;
  const line = readLine(s);
  const letter = codeAt(line, 0) | 0x20;
  if (codeAt(line, 1) !== Char.equals || letter < 0x61 || letter > 0x7a) return { name: '', values: [line] };
  return (line.startsWith(SDP_ITEM) ? itemOfLine(s, start) : undefined) ?? { name: line[0]!, values: [line.slice(2)] };
}

/** Reads the braces of a Local or Remote descriptor. Each `v=` line starts another alternative. */
export function readSdp(s: Scanner): PropertyGroup[] {
  if (!s.takeTight(Char.open)) s.unexpected("'{'");
  const groups: PropertyGroup[] = [];
  let group: PropertyGroup | undefined;
  while (!s.take(Char.close)) {
    const code = s.peek();
    if (code === Char.lf || code === Char.cr || code === Char.space || code === Char.tab) {
      s.at++;
    } else {
      const property = readPropertyLine(s);
      if (!group || property.name === 'v') groups.push((group = []));
      group.push(property);
    }
  }
  return groups;
}
