import { codeAt } from '../../code-at.js';
import { excerpt } from '../../errors.js';
import type { PropertyGroup } from '../../model/media.js';
import { valueText, type Parameter } from '../../model/values.js';
import { Char, SDP_ITEM } from '../characters.js';
import type { Printer } from '../printer.js';
import { writeParameter } from './basics.js';

function endLine(p: Printer): void {
  p.char(Char.cr);
  p.char(Char.lf);
}

function writeEscaped(p: Printer, text: string): void {
  for (let at = 0, length = text.length; at < length; at++) {
    const code = codeAt(text, at);
    if (code === Char.close) p.char(Char.backslash);
    else if (code > 0xff || code === Char.cr || code === Char.lf || code === 0)
      p.fail(`${excerpt(text)} cannot be one line of SDP`);
    p.char(code);
  }
  endLine(p);
}

function writeLine(p: Printer, property: Parameter): void {
  const { name, values } = property;
  if (name.length > 1) {
    return writeEscaped(p, SDP_ITEM + p.capture(() => writeParameter(p, property)));
  }
  if (values.length > 1) p.fail(`the SDP line ${excerpt(name)} has more than one value`);
  if (name !== '') {
    p.word(name);
    p.char(Char.equals);
  }
  writeEscaped(p, values.length === 0 ? '$' : valueText(values[0]!));
}

/** Writes the braces of a Local or Remote descriptor. SDP is never indented. */
export function writeSdp(p: Printer, groups: PropertyGroup[]): void {
  p.raw(p.isPretty ? ' {' : '{');
  if (groups.length > 0) endLine(p);
  groups.forEach((group, index) => {
    // Only a `v=` line can set an alternative apart from the one before it.
    if (index > 0 && group[0]?.name !== 'v') writeEscaped(p, 'v=0');
    for (const property of group) writeLine(p, property);
  });
  p.char(Char.close);
}
