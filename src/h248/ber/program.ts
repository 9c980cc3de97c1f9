import type { RecordType } from './notation.js';

/**
 * The source of a set of functions, one for each record, and the values that they refer to.
 * Generated code is several times faster than walking the description, because each property access then sees
 * one type of object. It is built from the description alone: nothing from a message or a user ever enters it.
 */
export class Program {
  private readonly constants: unknown[] = [];
  private readonly names = new Map<RecordType, string>();
  private readonly functions: string[] = [];
  private variables = 0;

  constructor(private readonly define: (name: string, type: RecordType, program: Program) => string) {}

  constant(value: unknown): string {
    if (!this.constants.includes(value)) this.constants.push(value);
    return `constant${this.constants.indexOf(value)}`;
  }

  variable(role: string): string {
    return `${role}${this.variables++}`;
  }

  functionFor(type: RecordType): string {
    let name = this.names.get(type);
    if (name === undefined) {
      name = this.variable(type.name);
      this.names.set(type, name);
      this.functions.push(this.define(name, type, this));
    }
    return name;
  }

  /** Evaluates `expression` with all the functions in scope, and with `named` as further constants. */
  link(expression: string, named: Readonly<Record<string, unknown>>): unknown {
    const bindings = this.constants.map((_, index) => `const constant${index} = constants[${index}];`);
    const names = `const { ${Object.keys(named).join(', ')} } = named;`;
    const source = ['"use strict";', names, ...bindings, ...this.functions, `return ${expression};`].join('\n');
    // eslint-disable-next-line @typescript-eslint/no-implied-eval -- see the class comment
    const factory = new Function('constants', 'named', source) as (constants: unknown[], named: object) => unknown;
    return factory(this.constants, named);
  }
}
