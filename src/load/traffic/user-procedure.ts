import { existsSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import { types } from 'node:util';
import type { Codec } from '../../h248/codec.js';
import type { Arrival } from '../../mc/arrivals.js';
import { parseActions, type BuiltIns } from '../../mc/template.js';
import { circuitName } from '../../mc/terminations.js';
import { circuitAt, type Trunks } from '../../mc/trunks.js';
import type { Procedure, RequestStep, ProcedureStep } from '../../mc/user-procedure.js';
import type { Profile } from '../../profile/schema/profile.js';
import type { Recorder } from '../../runtime/recorder.js';
import { seededRandom } from '../../support/random.js';
import { reasonOf, UsageError } from '../../support/usage-error.js';
import type { Replied, Reply, Request } from '../../transaction/exchange.js';
import { timerFor, type TimerQueue } from '../../transaction/timers.js';

export interface Party {
  /** The gateway's number, and one of its calls if it has any. */
  readonly known: Partial<BuiltIns> & Pick<BuiltIns, 'gateway'>;
  readonly trunks: Trunks;
  readonly codec: Codec;
  canSend(): boolean;
  request(request: Request, now: number, done: Replied, plannedAt?: number): void;
}

export function builtInsOf({ known, trunks }: Party, sequence: number, pick: number): BuiltIns {
  const { pcm, timeslot } = circuitAt(trunks, pick);
  return { sequence, pcm, timeslot, context: '-', termination: circuitName(pcm, timeslot), requestId: 0, ...known };
}

/** These bound a worker's memory. Each name has histograms of its own. */
const MAX_RUNNING = 100_000;
const MAX_STEP_NAMES = 16;
/** Every sleep lasts at least this long, so that a loop of sleeps cannot hold up the worker. */
const MIN_SLEEP_MS = 1;

type Move = Request | { sleep: number };

/** Runs one of the user's JavaScript procedures, once for each arrival. Whatever it throws fails the run. */
export class UserProcedure {
  running = 0;
  isStopped = false;
  private sequence = 0;
  private readonly stepNames = new Set<string>();

  constructor(
    private readonly name: string,
    private readonly procedure: Procedure,
    private readonly recorder: Recorder,
    private readonly timers: TimerQueue,
  ) {}

  /** Gives false if the procedure did nothing. */
  start(party: Party, arrival: Arrival): boolean {
    if (this.running >= MAX_RUNNING) return false;
    const context = { ...builtInsOf(party, ++this.sequence, arrival.pick), random: seededRandom(arrival.pick) };
    let steps: ReturnType<Procedure> | undefined;
    const nextMove = (reply?: Reply): Move | undefined =>
      this.guarded(() => {
        const { done, value } = (steps ??= this.procedure(context)).next(reply);
        return done ? undefined : this.moveOf(value, party);
      });
    const make = (move: Move | undefined, now: number, plannedAt?: number): void => {
      if (move && !this.isStopped && 'sleep' in move) {
        const wake = timerFor((at) => make(nextMove(), at));
        return this.timers.schedule(wake, now + Math.max(move.sleep, MIN_SLEEP_MS));
      }
      if (move && !this.isStopped && 'actions' in move && party.canSend())
        return party.request(move, now, (reply, at) => make(nextMove(reply), at), plannedAt);
      this.running--;
      arrival.done(now);
    };
    const first = nextMove();
    if (!first) return false;
    this.running++;
    make(first, arrival.now, arrival.plannedAt);
    return true;
  }

  private guarded<Result>(usersCode: () => Result): Result | undefined {
    try {
      return usersCode();
    } catch (error) {
      this.recorder.note('procedureFault', `${this.name}: ${reasonOf(error)}`);
      return undefined;
    }
  }

  private moveOf(step: ProcedureStep | undefined, party: Party): Move {
    if (typeof step === 'object' && step) {
      if ('sleep' in step && Number.isFinite(step.sleep)) return { sleep: step.sleep };
      if ('actions' in step) return this.requestOf(step, party);
    }
    throw new Error('it must yield { actions } or { sleep: milliseconds }');
  }

  private requestOf({ actions: given, name, expect, check }: RequestStep, party: Party): Request {
    if (name !== undefined && (!/^[\w-]{1,32}$/.test(name) || this.stepNames.add(name).size > MAX_STEP_NAMES)) {
      this.stepNames.delete(name);
      throw new Error(`its steps can have ${MAX_STEP_NAMES} names, each of up to 32 letters, digits, - and _`);
    }
    const isAnswer = (each: unknown): boolean => each === 'success' || Number.isInteger(each);
    if (expect !== undefined && expect !== 'any' && !(Array.isArray(expect) && expect.every(isAnswer)))
      throw new Error("expect must be 'any' or a list of error codes, which may have 'success' too");
    const actions = typeof given === 'string' ? parseActions(given) : given;
    party.codec.encodeActions(actions);
    return {
      procedure: name === undefined ? this.name : `${this.name}/${name}`,
      actions,
      expect,
      fault: check && ((replied) => this.guarded(() => [check(replied)].filter(Boolean).map(String)[0])),
    };
  }
}

async function importProcedure(name: string, path: string): Promise<Procedure> {
  if (!existsSync(path)) throw new Error('no such file');
  const module = (await import(pathToFileURL(path).href)) as Record<string, unknown>;
  const camelCase = name.replace(/-(\w)/g, (_, letter: string) => letter.toUpperCase());
  // The default export of a CommonJS module is its `exports`.
  const exported = { ...(module.default as object), ...module } as Record<string, unknown>;
  const procedure = exported[camelCase] ?? exported.default;
  if (types.isGeneratorFunction(procedure) && !types.isAsyncFunction(procedure)) return procedure as Procedure;
  throw new Error(`it must export a generator function (function*, not async), as default or as ${camelCase}`);
}

/** Imports the modules that a profile names, which runs their code. */
export async function loadProcedures({ procedures }: Pick<Profile, 'procedures'>): Promise<Map<string, Procedure>> {
  const loaded = new Map<string, Procedure>();
  for (const [name, path] of Object.entries(procedures)) {
    try {
      loaded.set(name, await importProcedure(name, path));
    } catch (error) {
      throw new UsageError(`procedures.${name}: cannot use ${path}: ${reasonOf(error).split('\n')[0]}`);
    }
  }
  return loaded;
}
