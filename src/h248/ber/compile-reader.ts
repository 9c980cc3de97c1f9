// Compiles the ASN.1 description into decoding functions. In the generated code `r` is the BerReader, `o` the record
// and `tag` the next member's tag. The position stays in `at`, and is copied to `r` only for a call.
import { append } from '../append.js';
import { INPUT, INPUT_VIEW, OFFSET_MASK } from '../buffers.js';
import { ErrorCode } from '../error-codes.js';
import { INT32 } from '../limits.js';
import {
  isChoice,
  type Leaf,
  type Level,
  type Member,
  type Part,
  type RecordType,
  type SequencePart,
  type Type,
} from './notation.js';
import { Program } from './program.js';
import { reader, type BerScope } from './reader.js';
import { Tag } from './tag.js';

const CODE_IF_UNRECOGNISED: Partial<Record<Level, number>> = {
  Action: ErrorCode.actionSyntax,
  Command: ErrorCode.commandSyntax,
};

interface Site {
  program: Program;
  /** The record's name, for error texts. */
  owner: string;
  /** The variable that holds the enclosing element's scope. */
  scope: string;
}

function label(part: Part): string {
  if (part.form === 'field') return part.key;
  if (part.form === 'variant') return part.kind;
  if (part.form === 'sequence') return label(part.members[0]!.part);
  return part.form === 'choice' ? part.alternatives.map(label).join(' or ') : 'contents';
}

function calling(statement: string): string {
  return `r.at = at; ${statement} at = r.at;`;
}

function unexpected(expected: string, { scope }: Site, code?: number): string {
  return `{ r.at = at; r.unexpected(${JSON.stringify(expected)}, ${scope}, ${code}); }`;
}

// The usual cases of `peek`, `open` and `close` are inlined by hand, because V8 stops inlining early in a record.

function peek({ scope }: Site): string {
  const usual = `bytes[at & ${OFFSET_MASK}] & ${Tag.withoutConstructed}`;
  return `(at < ${scope} ? ${usual} : ${scope} < 0 ? (r.at = at, r.peek(${scope})) : ${Tag.end})`;
}

function inside(site: Site, body: (inner: Site) => string, close = 'close(#)'): string {
  const scope = site.program.variable('scope');
  return `length = bytes[(at & ${OFFSET_MASK}) + 1];
    let ${scope} = at + 2 + length | 0;
    if (${scope} <= ${site.scope} && length < 0x80 && bytes[at & ${OFFSET_MASK}] & ${Tag.constructed}) at = at + 2 | 0;
    else { ${calling(`${scope} = r.openLong(${site.scope}) | 0;`)} }
    ${body({ ...site, scope })}
    if (at !== ${scope}) { ${calling(`r.${close.replace('#', scope)};`)} }`;
}

/** Reads a list into `target`. A list of transactions, actions or commands is assigned as it grows, for Progress. */
function elements(element: Type, target: string, site: Site): string {
  const { program } = site;
  const [list, value] = [program.variable('list'), program.variable('element')];
  const level = element.form === 'record' ? element.level : undefined;
  const loop = inside(site, (inner) => {
    const tag = element.form === 'leaf' ? element.tag & ~Tag.constructed : Tag.sequence;
    const name = element.form === 'record' ? element.name : `an element of a list in ${site.owner}`;
    const code = level && CODE_IF_UNRECOGNISED[level];
    return `while ((tag = ${peek(inner)}) !== ${Tag.end}) {
      ${isChoice(element) ? '' : `if (tag !== ${tag}) ${unexpected(name, inner, code)}`}
      let ${value};
      ${assignment(value, element, inner)}
      ${list} = ${list} === undefined ? [${value}] : ${program.constant(append)}(${list}, ${value});
      ${level ? `${target} = ${list};` : ''}
    }`;
  });
  return `let ${list}; ${level === 'Transaction' ? `${target} = [];` : ''} ${loop} ${target} = ${list} ?? [];`;
}

function leafInto(target: string, leaf: Leaf, { program, scope }: Site): string {
  const any = calling(`${target} = ${program.constant(leaf)}.read(${scope}, o);`);
  if (!leaf.numeric) return any;
  const { shape } = leaf.numeric;
  const number = `input.getInt32((at & ${OFFSET_MASK}) + 2) >>> 32 - 8 * length`;
  const fits =
    'size' in shape
      ? `length === ${shape.size}`
      : `length > 0 && length <= 4 && (number = ${number} | 0) >= 0 && number <= ${Math.min(shape.max, INT32)}`;
  return `length = bytes[(at & ${OFFSET_MASK}) + 1];
    if (${fits} && (at + 2 + length | 0) <= ${scope} && !(bytes[at & ${OFFSET_MASK}] & ${Tag.constructed})) {
      ${target} = ${program.constant(leaf.numeric)}.toValue(${'size' in shape ? number : 'number'});
      at = at + 2 + length | 0;
    } else { ${any} }`;
}

function assignment(target: string, type: Type, site: Site): string {
  const { program, scope } = site;
  switch (type.form) {
    case 'leaf':
      return leafInto(target, type, site);
    case 'record':
      return calling(`${target} = ${program.functionFor(type)}(${scope});`);
    case 'embedded':
      return `${calling('r.enterEmbedded();')} ${assignment(target, type.record(), site)} r.leaveEmbedded();`;
    case 'list':
      return elements(type.element, target, site);
  }
}

/** A variant with more keys replaces `o`, so that V8 sees one shape. No record that Progress tracks has such a variant. */
const FEW_KEYS = 8;

function beginVariant(kind: string, part: Part): string {
  const keys = keysOf(part) ?? [];
  const name = JSON.stringify(kind);
  return keys.length > FEW_KEYS ? `o = { kind: ${name}, ${undefinedKeys(keys)} };` : `o.kind = ${name};`;
}

function undefinedKeys(keys: string[]): string {
  return keys.map((key) => `${key}: undefined`).join(', ');
}

function tagged(part: Part, site: Site): string {
  if (part.form === 'variant') return `${beginVariant(part.kind, part.part)} ${tagged(part.part, site)}`;
  if (part.form === 'legacy') {
    const isOld = `${site.program.constant(part.isOld)}(${site.scope})`;
    return `r.at = at; if (${isOld}) { ${tagged(part.old, site)} } else { ${tagged(part.part, site)} }`;
  }
  return isChoice(part) ? inside(site, (inner) => partOf(part, inner)) : partOf(part, site);
}

function memberOf({ part, absent }: Member, index: number, isLast: boolean, site: Site): string {
  const present = `if (tag === ${Tag.context + index}) { ${tagged(part, site)} ${isLast ? '' : `tag = ${peek(site)};`} }`;
  if (absent === 'undefined') return present;
  return `${present} else ${absent === 'empty' ? `o.${label(part)} = [];` : unexpected(`${label(part)} of ${site.owner}`, site)}`;
}

function sequenceOf({ members, extensible }: SequencePart, site: Site): string {
  const body = (inner: Site): string =>
    [
      `tag = ${peek(inner)};`,
      ...members.map((member, index) => memberOf(member, index, index === members.length - 1, inner)),
    ].join('\n');
  return inside(site, body, extensible ? `closeExtensible(#, ${members.length})` : undefined);
}

function partOf(part: Part, site: Site): string {
  switch (part.form) {
    case 'field':
      return assignment(`o.${part.key}`, part.type, site);
    case 'sequence':
      return sequenceOf(part, site);
    case 'choice': {
      const cases = part.alternatives.map(
        (option, index) => `case ${Tag.context + index}: { ${tagged(option, site)} break; }`,
      );
      return `switch (${peek(site)}) { ${cases.join('\n')} default: ${unexpected(`${label(part)} in ${site.owner}`, site)} }`;
    }
    case 'null':
      return calling(`r.content(${site.scope}, 0, 0);`);
    case 'variant':
    case 'legacy':
      return tagged(part, site);
  }
}

/** Undefined if the keys depend on a variant. */
function keysOf(part: Part): string[] | undefined {
  if (part.form === 'field') return [part.key];
  if (part.form !== 'sequence' && part.form !== 'choice') return undefined;
  const all = (part.form === 'choice' ? part.alternatives : part.members.map((member) => member.part)).map(keysOf);
  return all.every((keys) => keys !== undefined) ? all.flat() : undefined;
}

function define(name: string, type: RecordType, program: Program): string {
  // Absent keys are set too, so that a record always has the same hidden class.
  const keys = keysOf(type.body) ?? [];
  const announce = type.level ? `r.progress.begin${type.level}(o);` : '';
  const body = partOf(type.body, { program, owner: type.name, scope: 'scope' });
  return `function ${name}(scope) {\nlet o = { ${undefinedKeys(keys)} }; ${announce}\nlet { at } = r, tag, length, number; scope |= 0;\n${body}\nr.at = at; return o;\n}`;
}

export function compileReader<Value>(type: RecordType): (scope: BerScope) => Value {
  const program = new Program(define);
  const named = { r: reader, bytes: INPUT, input: INPUT_VIEW };
  return program.link(program.functionFor(type), named) as (scope: BerScope) => Value;
}
