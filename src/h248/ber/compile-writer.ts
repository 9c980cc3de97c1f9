// Compiles the ASN.1 description into encoding functions. In the generated code `w` is the BerWriter and `o` the
// record. The position stays in `at`, and is copied to `w` only for a leaf.
import { OFFSET_MASK, OUTPUT_VIEW } from '../buffers.js';
import { INT32 } from '../limits.js';
import {
  isChoice,
  type Choice,
  type Leaf,
  type Member,
  type Part,
  type RecordType,
  type SequencePart,
  type Type,
} from './notation.js';
import { Program } from './program.js';
import { putLongHeader, writer } from './writer.js';
import { Tag } from './tag.js';

interface Site {
  program: Program;
  /** The record's name, for error texts. */
  owner: string;
  /** An expression for the tag, without its constructed bit. */
  tag: string;
}

/** The generated code needs a `length` of at most 127. */
function header(tag: string): string {
  return `at = at - 2 | 0; output.setInt16(at & ${OFFSET_MASK}, (${tag}) << 8 | length);`;
}

function wrapped({ program, tag }: Site, contents: string): string {
  const end = program.variable('end');
  // The usual case of `wrap` is inlined by hand, because V8 stops inlining early in a record.
  return `const ${end} = at;
    ${contents}
    length = ${end} - at | 0;
    if (length > 0x7f) at = ${program.constant(putLongHeader)}(at, ${tag} | ${Tag.constructed}, length) | 0;
    else { ${header(`${tag} | ${Tag.constructed}`)} }`;
}

function fail(reason: string): string {
  return `w.fail(${JSON.stringify(reason)});`;
}

/** An expression that tells whether the record has this part. */
function has(part: Part): string {
  switch (part.form) {
    case 'field':
      return `o.${part.key} !== undefined`;
    case 'sequence':
      return has(part.members[0]!.part);
    case 'choice':
      return part.alternatives.map(has).join(' || ');
    case 'variant':
      return `o.kind === ${kindOf(part)}`;
    case 'legacy':
      return has(part.part);
    case 'null':
      return 'true';
  }
}

function kindOf(part: Part): string {
  return JSON.stringify(part.form === 'variant' ? part.kind : undefined);
}

function leafOf(leaf: Leaf, value: string, { program, tag }: Site): string {
  const any = `w.at = at; ${program.constant(leaf)}.write(${tag}, ${value}, o); at = w.at;`;
  if (!leaf.numeric) return any;
  const { shape } = leaf.numeric;
  const put = `output.setInt32(at - 4 & ${OFFSET_MASK}, number); at = at - length | 0; ${header(tag)}`;
  const written =
    'size' in shape
      ? `length = ${shape.size}; ${put}`
      : `if ((number & ${INT32}) === number && number <= ${Math.min(shape.max, INT32)}) {
          length = 40 - Math.clz32(number) >> 3; ${put}
        } else { ${any} }`;
  return `number = ${program.constant(leaf.numeric)}.toNumber(${value}); ${written}`;
}

function valueOf(type: Type, value: string, site: Site): string {
  const { program, tag } = site;
  if (type.form === 'leaf') return leafOf(type, value, site);
  if (type.form !== 'list')
    return `at = ${program.functionFor(type.form === 'record' ? type : type.record())}(at, ${tag}, ${value}) | 0;`;
  const list = program.variable('list');
  const index = program.variable('index');
  const elementTag = String(type.element.form === 'leaf' ? type.element.tag : Tag.sequence);
  const element = valueOf(type.element, `${list}[${index}]`, { ...site, tag: elementTag });
  return wrapped(
    site,
    `const ${list} = ${value}; for (let ${index} = ${list}.length; ${index}-- > 0; ) { ${element} }`,
  );
}

function tagged(part: Part, index: number, outer: Site): string {
  const site = { ...outer, tag: String(Tag.context + index) };
  return isChoice(part) ? wrapped(site, partOf(part, site)) : partOf(part, site);
}

function memberOf({ part, absent }: Member, index: number, site: Site): string {
  return `${absent === 'undefined' ? `if (${has(part)})` : ''} { ${tagged(part, index, site)} }`;
}

function sequenceOf({ members, textOnly }: SequencePart, site: Site): string {
  const checks = textOnly.map(
    (key) => `if (o.${key} !== undefined) ${fail(`only text can carry the ${key} of ${site.owner}`)}`,
  );
  const reversed = members.map((member, index) => memberOf(member, index, site)).reverse();
  const first = members[0]!.part;
  if (first.form !== 'choice' || first.alternatives[0]?.form !== 'variant')
    return wrapped(site, [...checks, ...reversed].join('\n'));
  // Each variant gets its own copy of the other members' code, so that V8 sees one shape of object in each.
  const others = [...checks, ...reversed.slice(0, -1)].join('\n');
  const inner = { ...site, tag: String(Tag.context) };
  return wrapped(
    site,
    choiceOf(first, inner, (chosen) => `${others} ${wrapped(inner, chosen)}`),
  );
}

function choiceOf({ alternatives }: Choice, site: Site, around: (chosen: string) => string = String): string {
  const [subject, test] = alternatives[0]?.form === 'variant' ? ['o.kind', kindOf] : ['true', has];
  const whole = site.program.variable('whole');
  // Each alternative has its own variable, because V8 tracks object shapes by variable and key.
  const cases = alternatives.map(
    (option, index) => `case ${test(option)}: { const o = ${whole}; ${around(tagged(option, index, site))} break; }`,
  );
  return `const ${whole} = o; switch (${subject}) { ${cases.join('\n')} default: ${fail(`${site.owner} has none of its alternatives`)} }`;
}

function partOf(part: Part, site: Site): string {
  switch (part.form) {
    case 'field':
      return valueOf(part.type, `o.${part.key}`, site);
    case 'sequence':
      return sequenceOf(part, site);
    case 'choice':
      return choiceOf(part, site);
    case 'null':
      return `w.at = at; w.wrap(${site.tag}, at); at = w.at;`;
    case 'variant':
    case 'legacy':
      return partOf(part.part, site);
  }
}

function define(name: string, type: RecordType, program: Program): string {
  return `function ${name}(at, tag, o) {\nlet length, number; at |= 0;\n${partOf(type.body, { program, owner: type.name, tag: 'tag' })}\nreturn at;\n}`;
}

/** The compiled function writes a value with the tag that it has as a list element. */
export function compileWriter<Value>(type: Type): (value: Value) => void {
  const program = new Program(define);
  const body = valueOf(type, 'value', { program, owner: 'the value', tag: String(Tag.sequence) });
  const source = `(value) => { const o = undefined; let { at } = w, length, number; ${body} w.at = at; }`;
  return program.link(source, { w: writer, output: OUTPUT_VIEW }) as (value: Value) => void;
}
