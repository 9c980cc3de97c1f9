// A vendor's own text names for terminations. The rest of mcstorm knows only TDM_<pcm>/<timeslot> and Ephemeral_<n>.
import { terminationName, type TerminationId } from '../model/termination-id.js';

/**
 * A circuit's pattern has {pcm} and then {timeslot}, or only {n}. An ephemeral one has {n}. `{n:04}` pads with zeros.
 * A gateway with several forms of name has a list of patterns.
 */
export interface NamePatterns {
  circuit: string | string[];
  ephemeral: string | string[];
}

export const MC_NAMES = { circuit: 'TDM_{pcm}/{timeslot}', ephemeral: 'Ephemeral_{n}' };

export const MAX_FORMS = 16;
/** Each pattern of a list has a range of ephemeral numbers, or of PCM numbers, to itself. */
export const EPHEMERALS_PER_FORM = 2 ** 25;
export const GROUPS_PER_FORM = 1_000_000;
/** Circuits with one number fill E1s in turn: number 0 is timeslot 1 of group 1. */
const CIRCUITS_PER_GROUP = 31;

const FIELD = /\{(\w+)(?::0(\d))?\}/g;
const OWN_CIRCUIT = /^tdm_(?:([*$])|(\d+|[*$])\/(\d+|[*$]))$/i;
const OWN_EPHEMERAL = /^ephemeral_(\d+|[*$])$/i;

export function fieldsIn(pattern: string): string[] {
  return [...pattern.matchAll(FIELD)].map(([, name]) => name!);
}

function isWildcard(level: string): boolean {
  return level === '*' || level === '$';
}

class Pattern {
  private readonly shape: RegExp;
  /** The pattern with # in place of each field. */
  private readonly outline: string;
  readonly hasOneField: boolean;

  constructor(private readonly text: string) {
    const literals = text.split(/\{[^}]*\}/);
    this.outline = literals.join('#').toLowerCase();
    this.hasOneField = literals.length === 2;
    this.shape = new RegExp(`^${literals.map((part) => part.replace(/\W/g, '\\$&')).join('(\\d{1,9}|[*$])')}$`, 'i');
  }

  read(name: string): string[] | undefined {
    const levels = this.shape.exec(name)?.slice(1);
    return levels?.map((level) => (isWildcard(level) ? level : String(Number(level))));
  }

  /** Tells whether a name with wildcards covers every name of the pattern. `parts` is the text between its wildcards. */
  isCoveredBy([first, ...parts]: string[]): boolean {
    let at = this.outline.startsWith(first!) ? first!.length : Infinity;
    for (const part of parts) {
      const found = at < Infinity ? this.outline.indexOf(part, at) : -1;
      at = found < 0 ? Infinity : found + part.length;
    }
    return at < Infinity && parts.at(-1) === '';
  }

  write(levels: readonly string[]): string {
    let next = 0;
    return this.text.replace(FIELD, (_field, _name, width?: string) => {
      const level = levels[next++]!;
      return isWildcard(level) ? level : level.padStart(Number(width ?? 0), '0');
    });
  }
}

/** Gives the pattern that a number belongs to, and the number within that pattern. */
function placeOf(patterns: Pattern[], level: string, size: number): [Pattern, string] {
  const form = patterns.length > 1 ? Math.floor(Number(level) / size) : 0;
  return form > 0 && form < patterns.length ? [patterns[form]!, String(Number(level) % size)] : [patterns[0]!, level];
}

export class Naming {
  private readonly circuits: Pattern[];
  private readonly ephemerals: Pattern[];

  constructor({ circuit, ephemeral }: NamePatterns) {
    this.circuits = [circuit].flat().map((text) => new Pattern(text));
    this.ephemerals = [ephemeral].flat().map((text) => new Pattern(text));
  }

  get lacksGroupNames(): boolean {
    return this.circuits.some(({ hasOneField }) => hasOneField);
  }

  /** A name that would be written back differently keeps its original spelling, for the reply. */
  read(spelling: string): TerminationId {
    const name = this.circuitOf(spelling) ?? this.ephemeralOf(spelling);
    if (name === undefined) return this.wildcardOf(spelling);
    return this.write(name) === spelling ? name : { name, spelling, id: '', wildcards: [] };
  }

  write(id: TerminationId): string {
    if (typeof id !== 'string' && id.spelling !== undefined) return id.spelling;
    const name = terminationName(id);
    const [, any, pcm = any, timeslot = any] = OWN_CIRCUIT.exec(name) ?? [];
    if (pcm && timeslot) {
      const [pattern, group] = placeOf(this.circuits, pcm, GROUPS_PER_FORM);
      if (!pattern.hasOneField) return pattern.write([group, timeslot]);
      const number = Math.max(0, (Number(group) - 1) * CIRCUITS_PER_GROUP + Number(timeslot) - 1);
      return pattern.write([[timeslot, group].find(isWildcard) ?? String(number)]);
    }
    const [, number] = OWN_EPHEMERAL.exec(name) ?? [];
    if (!number) return name;
    const [pattern, own] = placeOf(this.ephemerals, number, EPHEMERALS_PER_FORM);
    return pattern.write([own]);
  }

  private circuitOf(spelling: string): string | undefined {
    for (const [form, pattern] of this.circuits.entries()) {
      const [first, second] = pattern.read(spelling) ?? [];
      if (first === undefined || isWildcard(first)) continue;
      const pcm = second ? Number(first) : Math.floor(Number(first) / CIRCUITS_PER_GROUP) + 1;
      if (this.circuits.length > 1 && pcm >= GROUPS_PER_FORM) continue;
      return `TDM_${form * GROUPS_PER_FORM + pcm}/${second ?? (Number(first) % CIRCUITS_PER_GROUP) + 1}`;
    }
    return undefined;
  }

  private ephemeralOf(spelling: string): string | undefined {
    for (const [form, pattern] of this.ephemerals.entries()) {
      const number = Number(pattern.read(spelling)?.[0]);
      if (number < (this.ephemerals.length > 1 ? EPHEMERALS_PER_FORM : Infinity))
        return `Ephemeral_${form * EPHEMERALS_PER_FORM + number}`;
    }
    return undefined;
  }

  /** Reads a name that is neither one termination nor one group. */
  private wildcardOf(spelling: string): TerminationId {
    const parts = spelling.toLowerCase().split(/[*$]/);
    const symbol = spelling.includes('$') ? '$' : '*';
    const covered = (patterns: Pattern[]): number =>
      patterns.reduce((mask, pattern, form) => {
        const isCovered = pattern.isCoveredBy(parts) || pattern.read(spelling)?.every(isWildcard);
        return isCovered ? mask | (1 << form) : mask;
      }, 0);
    const [circuits, ephemerals] = [covered(this.circuits), covered(this.ephemerals)];
    // With a vendor's patterns in use, a name in mcstorm's own form must not match any termination.
    let name = OWN_CIRCUIT.test(spelling) || OWN_EPHEMERAL.test(spelling) ? `unknown/${spelling}` : spelling;
    if (circuits || ephemerals) name = circuits && ephemerals ? symbol : `${circuits ? 'TDM' : 'Ephemeral'}_${symbol}`;
    if (name !== symbol && (circuits ? this.circuits : this.ephemerals).length > 1 && (circuits || ephemerals))
      return { name, spelling, id: '', wildcards: [], forms: circuits || ephemerals };
    return this.write(name) === spelling ? name : { name, spelling, id: '', wildcards: [] };
  }
}
