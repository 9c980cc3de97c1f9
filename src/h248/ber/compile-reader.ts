// Turns a description into a decoding function. In the generated code `r` is the BerReader and `o` the record.
import { INPUT } from '../buffers.js';
import { ErrorCode } from '../error-codes.js';
import { isChoice, type Level, type Member, type Part, type RecordType, type Sequence, type Type } from './notation.js';
import { Program } from './program.js';
import type { BerReader, Scope } from './reader.js';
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

function unexpected(expected: string, { scope }: Site, code?: number): string {
  return `r.unexpected(${JSON.stringify(expected)}, ${scope}, ${code});`;
}

// The usual cases of `peek`, `open` and `close` are spelled out: V8 stops inlining long before a record's end.

function isNext(tag: number, { program, scope }: Site): string {
  const usual = `(${program.constant(INPUT)}[r.at] & ${Tag.withoutConstructed}) === ${tag}`;
  return `(r.at < ${scope} ? ${usual} : ${scope} < 0 && r.peek(${scope}) === ${tag})`;
}

function inside(site: Site, body: (inner: Site) => string, close = 'close(#)'): string {
  const scope = site.program.variable('scope');
  const bytes = site.program.constant(INPUT);
  return `let ${scope} = r.at + 2 + ${bytes}[r.at + 1];
    if (${scope} <= ${site.scope} && ${scope} - r.at < 130 && ${bytes}[r.at] & ${Tag.constructed}) r.at += 2;
    else ${scope} = r.open(${site.scope});
    ${body({ ...site, scope })}
    if (r.at !== ${scope}) r.${close.replace('#', scope)};`;
}

function valueOf(type: Type, site: Site): string {
  if (type.form === 'leaf') return `${site.program.constant(type)}.read(r, ${site.scope}, o)`;
  if (type.form === 'list') throw new TypeError('a list is read by statements');
  return `${site.program.functionFor(type.form === 'record' ? type : type.record())}(r, ${site.scope})`;
}

function elements(element: Type, list: string, site: Site): string {
  return inside(site, (inner) => {
    const tag = element.form === 'leaf' ? element.tag & ~Tag.constructed : Tag.sequence;
    const name = element.form === 'record' ? element.name : `an element of a list in ${site.owner}`;
    const code = element.form === 'record' && element.level ? CODE_IF_UNRECOGNISED[element.level] : undefined;
    const check = isChoice(element) ? '' : `if (!${isNext(tag, inner)}) ${unexpected(name, inner, code)}`;
    const nested = site.program.variable('list');
    const add =
      element.form === 'list'
        ? `let ${nested} = []; ${elements(element.element, nested, inner)} const element = ${nested};`
        : `const element = ${valueOf(element, inner)};`;
    // As `append` does.
    const append = `if (${list}.length === 0) ${list} = [element]; else ${list}.push(element);`;
    return `while (r.at < ${inner.scope} || (${inner.scope} < 0 && r.peek(${inner.scope}) !== ${Tag.end})) { ${check} ${add} ${append} }`;
  });
}

function fieldOf(key: string, type: Type, site: Site): string {
  if (type.form === 'embedded') return `r.enterEmbedded(); o.${key} = ${valueOf(type, site)}; r.leaveEmbedded();`;
  if (type.form !== 'list') return `o.${key} = ${valueOf(type, site)};`;
  // The list is attached before it is filled, so that Progress sees what was readable.
  return `o.${key} = [];\n${elements(type.element, `o.${key}`, site)}`;
}

function tagged(part: Part, site: Site): string {
  if (part.form === 'variant') return `o.kind = ${JSON.stringify(part.kind)}; ${tagged(part.part, site)}`;
  if (part.form === 'legacy') {
    const isOld = `${site.program.constant(part.isOld)}(r, ${site.scope})`;
    return `if (${isOld}) { ${tagged(part.old, site)} } else { ${tagged(part.part, site)} }`;
  }
  return isChoice(part) ? inside(site, (inner) => partOf(part, inner)) : partOf(part, site);
}

function memberOf({ part, absent }: Member, index: number, site: Site): string {
  const present = `if (${isNext(Tag.context + index, site)}) { ${tagged(part, site)} }`;
  if (absent === 'undefined') return present;
  return `${present} else ${absent === 'empty' ? `o.${label(part)} = [];` : unexpected(`${label(part)} of ${site.owner}`, site)}`;
}

function sequenceOf({ members, extensible }: Sequence, site: Site): string {
  const body = (inner: Site): string => members.map((member, index) => memberOf(member, index, inner)).join('\n');
  return inside(site, body, extensible ? `closeExtensible(#, ${members.length})` : undefined);
}

function partOf(part: Part, site: Site): string {
  switch (part.form) {
    case 'field':
      return fieldOf(part.key, part.type, site);
    case 'sequence':
      return sequenceOf(part, site);
    case 'choice': {
      const cases = part.alternatives.map(
        (option, index) => `case ${Tag.context + index}: { ${tagged(option, site)} break; }`,
      );
      return `switch (r.peek(${site.scope})) { ${cases.join('\n')} default: ${unexpected(`${label(part)} in ${site.owner}`, site)} }`;
    }
    case 'null':
      return `r.content(${site.scope}, 0, 0);`;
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
  // With its absent keys there too, a record always has the same hidden class.
  const keys = keysOf(type.body) ?? [];
  const announce = type.level ? `r.progress.begin${type.level}(o);` : '';
  const body = partOf(type.body, { program, owner: type.name, scope: 'scope' });
  return `function ${name}(r, scope) {\nconst o = { ${keys.map((key) => `${key}: undefined`).join(', ')} }; ${announce}\n${body}\nreturn o;\n}`;
}

export function compileReader<Value>(type: RecordType): (reader: BerReader, scope: Scope) => Value {
  const program = new Program(define);
  return program.link(program.functionFor(type)) as (reader: BerReader, scope: Scope) => Value;
}
