// Parses a profile's YAML into plain values, and finds the line of each key.
import {
  isMap,
  isNode,
  isScalar,
  isSeq,
  LineCounter,
  parseDocument,
  visit,
  type Document,
  type Node,
  type YAMLError,
} from 'yaml';
import { formatCount } from '../support/format.js';
import { reasonOf, UsageError } from '../support/usage-error.js';
import type { Problem } from './schema/problem.js';

/** Text that was copied from a web page or a word processor has no-break spaces in its layout. */
const PASTED_SPACE = /(?<=^[ \u00a0]{0,99}|[:,-])\u00a0/gm;
/** These stay strings. As numbers, 0011 would lose its zeros, a long number its last digits, and 1.000 its ambiguity. */
const KEPT_AS_WRITTEN = /^(?:0\d+|\d{16,}|\d{1,3}\.000)$/;

const MAX_KEYS = 1000;
const MAX_ALIASES = 2000;

function describeSyntax({ code, message }: YAMLError): string {
  if (code === 'MULTIPLE_DOCS') return 'a second document starts here, and a profile is only one';
  if (code === 'RESOURCE_EXHAUSTION') return 'this is nested too deeply';
  const hint = code === 'UNEXPECTED_TOKEN' ? '. A value that starts with [ or { needs quotes' : '';
  return `this is not valid YAML: ${message}${hint}`;
}

export class YamlFile {
  readonly value: unknown;
  private readonly lines = new LineCounter();
  private readonly document: Document;

  /** Throws a UsageError if the text is not YAML. */
  constructor(source: string, file: string) {
    this.document = parseDocument(source.replace(/\r\n?/g, '\n').replace(PASTED_SPACE, ' '), {
      lineCounter: this.lines,
      prettyErrors: false,
      merge: true,
      // The library's own check compares every key with every other.
      uniqueKeys: false,
      logLevel: 'error',
    });
    const [syntax] = this.document.errors;
    if (syntax) throw new UsageError(`${file}:${this.lineAt(syntax.pos[0])}: ${describeSyntax(syntax)}`);
    const refuse = (node: Node, reason: string): never => {
      throw new UsageError(`${file}:${this.lineAt(node.range?.[0] ?? 0)}: ${reason}`);
    };
    let aliases = 0;
    visit(this.document, {
      Alias: (_, node) => {
        if (++aliases > MAX_ALIASES) refuse(node, `a profile can have at most ${formatCount(MAX_ALIASES)} aliases`);
      },
      Map: (_, node) => {
        if (node.items.length > MAX_KEYS) refuse(node, `a section can have at most ${formatCount(MAX_KEYS)} keys`);
        const seen = new Set<unknown>();
        for (const { key } of node.items) {
          if (!isScalar(key)) continue;
          if (seen.has(key.value)) refuse(key, 'this is not valid YAML: Map keys must be unique');
          seen.add(key.value);
        }
      },
      Scalar: (_, node) => {
        if (KEPT_AS_WRITTEN.test(node.source ?? '')) node.value = node.source;
      },
    });
    try {
      this.value = this.document.toJS();
    } catch (error) {
      throw new UsageError(`${file}: this is not valid YAML: ${reasonOf(error)}`);
    }
  }

  /** Returns the line of the deepest key on the path that the file has. */
  lineOf(path: Problem['path']): number {
    let node: unknown = this.document.contents;
    let offset = this.document.contents?.range?.[0] ?? 0;
    for (const step of path) {
      const pair = isMap(node)
        ? node.items.find(({ key }) => isScalar(key) && String(key.value) === String(step))
        : undefined;
      node = isSeq(node) ? node.items[Number(step)] : pair?.value;
      const place = pair?.key ?? node;
      if (!isNode(place)) break;
      offset = place.range?.[0] ?? offset;
    }
    return this.lineAt(offset);
  }

  private lineAt(offset: number): number {
    return this.lines.linePos(offset).line || 1;
  }
}
