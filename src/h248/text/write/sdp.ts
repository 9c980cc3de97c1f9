import { Trait } from '../../copy-text.js';
import { excerpt } from '../../errors.js';
import type { PropertyGroup } from '../../model/media.js';
import { valueText, type Parameter } from '../../model/values.js';
import { Char, SDP_ITEM } from '../characters.js';
import { printer as p } from '../printer.js';
import { writeParameter } from './basics.js';

function endLine(): void {
  p.char(Char.cr);
  p.char(Char.lf);
}

function writeEscaped(text: string): void {
  if (!p.tryText(text, Trait.sdp)) {
    if (/[\0\r\n\u0100-\uffff]/.test(text)) p.failText(text, 'cannot be one line of SDP');
    p.raw(text.replaceAll('}', '\\}'));
  }
  endLine();
}

function writeLine(property: Parameter): void {
  const { name, values } = property;
  if (name.length > 1) {
    return writeEscaped(SDP_ITEM + p.capture(() => writeParameter(property)));
  }
  if (values.length > 1) p.fail(`the SDP line ${excerpt(name)} has more than one value`);
  if (name !== '') {
    p.word(name);
    p.char(Char.equals);
  }
  writeEscaped(values.length === 0 ? '$' : valueText(values[0]!));
}

/** Writes the braces of a Local or Remote descriptor. SDP is never indented. */
export function writeSdp(groups: PropertyGroup[]): void {
  if (p.isPretty) p.char(Char.space);
  p.char(Char.open);
  if (groups.length > 0) endLine();
  groups.forEach((group, index) => {
    // Only a `v=` line can set an alternative apart from the one before it.
    if (index > 0 && group[0]?.name !== 'v') writeEscaped('v=0');
    for (const property of group) writeLine(property);
  });
  p.char(Char.close);
}
