import { existsSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import { types } from 'node:util';
import type { Codec } from '../../h248/codec.js';
import { firstError } from '../../h248/model/first-error.js';
import type { TransactionResult } from '../../h248/model/message.js';
import type { Arrival } from '../../mc/arrivals.js';
import { parseActions, parseReply, type BuiltIns } from '../../mc/template.js';
import { circuitName } from '../../mc/terminations.js';
import { circuitAt, type Trunks } from '../../mc/trunks.js';
import type {
  ChosenAnswer,
  Procedure,
  ProcedureStep,
  ReceiveStep,
  RequestStep,
  StepResult,
  Waiter,
} from '../../mc/user-procedure.js';
import type { Profile } from '../../profile/schema/profile.js';
import type { Recorder } from '../../runtime/recorder.js';
import { seededRandom } from '../../support/random.js';
import { reasonOf, UsageError } from '../../support/usage-error.js';
import type { Replied, Request } from '../../transaction/exchange.js';
import { timerFor, type TimerQueue } from '../../transaction/timers.js';

export interface Party {
  /** The gateway's number, and one of its calls if it has any. */
  readonly known: Partial<BuiltIns> & Pick<BuiltIns, 'gateway'>;
  readonly trunks: Trunks;
  readonly codec: Codec;
  canSend(): boolean;
  request(request: Request, now: number, done: Replied, plannedAt?: number): void;
  waiters(): Set<Waiter>;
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

const USUAL_WAIT_MS = 5000;
const COMMAND_KINDS: readonly unknown[] =
  'add modify move subtract auditValue auditCapability notify serviceChange'.split(' ');

interface Wait {
  step: ReceiveStep;
  request: Request | undefined;
}

type Move = Request | Wait | { sleep: number };

function resultOf(answer: ChosenAnswer, codec: Codec): TransactionResult | undefined {
  if (answer === undefined) return undefined;
  let result: TransactionResult;
  if (typeof answer === 'string') result = parseReply(answer);
  else if (Array.isArray(answer)) result = { actions: answer };
  else if (Number.isInteger(answer) && answer >= 0 && answer <= 9999) result = { error: { code: answer } };
  else throw new Error('answer must be an error code, or the actions of a reply');
  codec.encodeTransaction({ kind: 'reply', id: 1, ...result });
  return result;
}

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
    const nextMove = (reply?: StepResult): Move | undefined =>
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
      if (move && !this.isStopped && 'step' in move && party.canSend())
        return this.wait(move, party, now, (result, at) => make(nextMove(result), at), plannedAt);
      this.running--;
      arrival.done(now);
    };
    const first = nextMove();
    if (!first) return false;
    this.running++;
    make(first, arrival.now, arrival.plannedAt);
    return true;
  }

  /** Calls `done` once the target's request has been answered or the time is up, and our own request is over. */
  private wait(
    { step, request }: Wait,
    party: Party,
    now: number,
    done: (result: StepResult | undefined, now: number) => void,
    plannedAt?: number,
  ): void {
    const { receive, within = USUAL_WAIT_MS, optional, assert, answer } = step;
    let open = request ? 2 : 1;
    let result: StepResult | undefined;
    const finish = (at: number): void => void (--open === 0 && done(result, at));
    const waiter: Waiter = {
      matches: (actions) =>
        typeof receive === 'string'
          ? actions.some(({ commands }) => commands.some(({ kind }) => kind === receive))
          : Boolean(this.guarded(() => receive(structuredClone(actions)))),
      answer: (actions) =>
        this.guarded(() =>
          resultOf(typeof answer === 'function' ? answer(structuredClone(actions)) : answer, party.codec),
        ),
      answered: (actions, sent, at) => {
        this.timers.cancel(timer);
        const error = firstError(sent);
        // The user's code gets copies, because the gateway keeps parts of the request and of the reply as its state.
        result = structuredClone({ request: actions, actions: sent.actions ?? [], error, isSuccess: !error });
        const fault = this.guarded(() => assert?.(result!.request!));
        if (fault) this.recorder.note('wrongRequest', `${this.name}: ${String(fault)}`);
        finish(at);
      },
    };
    const timer = timerFor((at) => {
      party.waiters().delete(waiter);
      const what = typeof receive === 'string' ? `request with ${receive}` : 'matching request';
      if (!optional && !this.isStopped && party.canSend())
        this.recorder.note(
          'procedureFault',
          `${this.name}: no ${what} came to gateway ${party.known.gateway} within ${within} ms`,
        );
      finish(at);
    });
    party.waiters().add(waiter);
    this.timers.schedule(timer, now + Math.max(within, MIN_SLEEP_MS));
    if (request) party.request(request, now, (_reply, at) => finish(at), plannedAt);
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
      if ('receive' in step) return this.waitOf(step, party);
      if ('actions' in step) return this.requestOf(step, party);
    }
    throw new Error('it must yield { actions }, { receive } or { sleep: milliseconds }');
  }

  private waitOf(step: ReceiveStep, party: Party): Wait {
    const { receive, within = 0, actions } = step;
    if (typeof receive !== 'function' && !COMMAND_KINDS.includes(receive))
      throw new Error(`receive must be a function, or one of ${COMMAND_KINDS.join(', ')}`);
    if (!Number.isFinite(within)) throw new Error('within must be a number of milliseconds');
    return { step, request: actions === undefined ? undefined : this.requestOf({ ...step, actions }, party) };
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
