// Names, values and the other small productions of H.248.1 annex B.
import { Trait } from '../../copy-text.js';
import { excerpt } from '../../errors.js';
import { parseMidIp4, parseIp6 } from '../../ip-address.js';
import type { PackageItem } from '../../model/audit.js';
import { ALL_REQUESTS } from '../../model/events.js';
import type { Mid } from '../../model/mid.js';
import { terminationName, type TerminationId } from '../../model/termination-id.js';
import {
  valueText,
  type ErrorDescriptor,
  type Extension,
  type Parameter,
  type TimeStamp,
  type Value,
} from '../../model/values.js';
import { Char, isExtension } from '../characters.js';
import { printer as p } from '../printer.js';
import { Token, type Vocabulary } from '../tokens.js';

const RELATION_MARKS = { greaterThan: Char.greater, smallerThan: Char.less, unequalTo: Char.hash };

export function writeMid(mid: Mid): void {
  if (mid.kind === 'device') return p.word(mid.name);
  if (mid.kind === 'mtp') {
    p.raw('MTP{');
    p.word(mid.address.toUpperCase());
    return p.char(Char.close);
  }
  if (mid.kind === 'domain') {
    p.char(Char.less);
    p.word(mid.name);
    p.char(Char.greater);
  } else {
    if (mid.kind === 'ip4' ? parseMidIp4(mid.address) < 0 : !parseIp6(mid.address))
      p.failText(mid.address, 'is not an IP address');
    p.char(Char.openBracket);
    p.raw(mid.address);
    p.char(Char.closeBracket);
  }
  if (mid.port === undefined) return;
  p.char(Char.colon);
  p.number(mid.port);
}

export function writeTerminationId(id: TerminationId): void {
  p.word(p.naming ? p.naming.write(id) : terminationName(id));
}

export function writeTerminationIds(ids: TerminationId[]): void {
  if (ids.length === 0) p.fail('a command has no termination id');
  if (ids.length === 1) writeTerminationId(ids[0]!);
  else p.inline('[]', ids, writeTerminationId);
}

export function writeValue(value: Value): void {
  if (typeof value !== 'string' && 'quoted' in value) return p.quoted(value.quoted);
  const text = valueText(value);
  if (!p.tryWord(text)) p.quoted(text);
}

export function writeParameter({ name, values, relation, range, sublist }: Parameter): void {
  p.word(name);
  p.operator(relation === undefined ? Char.equals : RELATION_MARKS[relation]);
  if (values.length === 0) return p.char(Char.dollar);
  if (relation !== undefined && values.length > 1) p.failText(name, 'has a relation to more than one value');
  if (range) {
    if (values.length !== 2) p.fail(`the range of ${excerpt(name)} does not have two values`);
    p.char(Char.openBracket);
    writeValue(values[0]!);
    p.char(Char.colon);
    writeValue(values[1]!);
    p.char(Char.closeBracket);
  } else if (sublist !== undefined || values.length > 1) {
    p.inline(sublist ? '[]' : '{}', values, writeValue);
  } else {
    writeValue(values[0]!);
  }
}

/** Outside SDP a property needs a package, which the SDP tags of BER do not have. */
export function checkProperty(name: string): void {
  if (name.length < 2) p.failText(name, 'is a line of SDP outside Local and Remote');
}

export function writeProperty(property: Parameter): void {
  checkProperty(property.name);
  writeParameter(property);
}

/** Writes `= id`. */
export function writeRequestId(id: number): void {
  p.operator();
  if (id === ALL_REQUESTS) p.char(Char.star);
  else p.number(id);
}

function writeEightDigits(digits: string): void {
  if (digits.length !== 8 || !p.tryText(digits, Trait.digit)) p.failText(digits, 'in a time stamp is not 8 digits');
}

export function writeTimeStamp({ date, time }: TimeStamp): void {
  writeEightDigits(date);
  p.char(Char.upperT);
  writeEightDigits(time);
}

export function writeError({ code, text }: ErrorDescriptor): void {
  if (code > 9999) p.fail(`error code ${code} has more than 4 digits`);
  p.token(Token.Error);
  p.operator();
  p.number(code);
  p.open();
  if (text !== undefined) {
    p.item();
    p.quoted(text);
  }
  p.close();
}

export function writeErrorItem(error: ErrorDescriptor | undefined): void {
  if (!error) return;
  p.item();
  writeError(error);
}

export function writePackageItem({ name, version }: PackageItem): void {
  p.word(name);
  p.char(Char.dash);
  p.number(version);
}

export function writeExtensible<Name extends string>(vocabulary: Vocabulary<Name>, name: Name | Extension): void {
  if (name[0] === 'X' && isExtension(name)) p.raw(name);
  else p.oneOf(vocabulary, name as Name);
}

export function refuseBinaryOnly(value: unknown, what: string): void {
  if (value !== undefined) p.fail(`only BER can carry ${what}`);
}
