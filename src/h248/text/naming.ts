// A vendor's own text names for terminations. The rest of mcstorm knows only TDM_<pcm>/<timeslot> and Ephemeral_<n>.
import { terminationName, type TerminationId } from '../model/termination-id.js';

/** A circuit's pattern has {pcm} and then {timeslot}, and an ephemeral one has {n}. `{n:04}` pads with zeros. */
export interface NamePatterns {
  circuit: string;
  ephemeral: string;
}

export const MC_NAMES: NamePatterns = { circuit: 'TDM_{pcm}/{timeslot}', ephemeral: 'Ephemeral_{n}' };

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
  /** The text before the first field. */
  private readonly head: string;

  constructor(private readonly text: string) {
    const literals = text.split(/\{[^}]*\}/);
    this.head = literals[0]!.toLowerCase();
    this.shape = new RegExp(`^${literals.map((part) => part.replace(/\W/g, '\\$&')).join('(\\d{1,9}|[*$])')}$`, 'i');
  }

  read(name: string): string[] | undefined {
    const levels = this.shape.exec(name)?.slice(1);
    return levels?.map((level) => (isWildcard(level) ? level : String(Number(level))));
  }

  /** Whether every name of the pattern starts like this. */
  startsWith(prefix: string): boolean {
    return this.head.startsWith(prefix.toLowerCase());
  }

  write(levels: readonly string[]): string {
    let next = 0;
    return this.text.replace(FIELD, (_field, _name, width?: string) => {
      const level = levels[next++]!;
      return isWildcard(level) ? level : level.padStart(Number(width ?? 0), '0');
    });
  }
}

export class Naming {
  private readonly circuit: Pattern;
  private readonly ephemeral: Pattern;

  constructor({ circuit, ephemeral }: NamePatterns) {
    this.circuit = new Pattern(circuit);
    this.ephemeral = new Pattern(ephemeral);
  }

  /** A name that would be written back differently keeps its original spelling, for the reply. */
  read(spelling: string): TerminationId {
    const name = this.ownName(spelling);
    return this.write(name) === spelling ? name : { name, spelling, id: '', wildcards: [] };
  }

  write(id: TerminationId): string {
    if (typeof id !== 'string' && id.spelling !== undefined) return id.spelling;
    const name = terminationName(id);
    const [, any, pcm = any, timeslot = any] = OWN_CIRCUIT.exec(name) ?? [];
    if (pcm && timeslot) return this.circuit.write([pcm, timeslot]);
    const [, number] = OWN_EPHEMERAL.exec(name) ?? [];
    return number ? this.ephemeral.write([number]) : name;
  }

  private ownName(spelling: string): string {
    const [pcm, timeslot] = this.circuit.read(spelling) ?? [];
    if (pcm) return `TDM_${pcm}/${timeslot}`;
    const [number] = this.ephemeral.read(spelling) ?? [];
    if (number) return `Ephemeral_${number}`;
    const last = spelling.slice(-1);
    const covers = (pattern: Pattern): boolean => isWildcard(last) && pattern.startsWith(spelling.slice(0, -1));
    if (covers(this.circuit)) return covers(this.ephemeral) ? last : `TDM_${last}`;
    if (covers(this.ephemeral)) return `Ephemeral_${last}`;
    // With a vendor's patterns in use, a name in mcstorm's own form must not match any termination.
    return OWN_CIRCUIT.test(spelling) || OWN_EPHEMERAL.test(spelling) ? `unknown/${spelling}` : spelling;
  }
}
