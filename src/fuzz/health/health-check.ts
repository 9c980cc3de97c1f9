import { formatMid } from '../../h248/model/mid.js';
import type { Script } from '../../mc/script.js';
import { Restraint } from '../cases/case-filter.js';
import type { Session } from '../session.js';
import { examinePresence, examineSpeed, isAsUsual, slowLimit, type Check, type Examination } from './examine.js';
import type { Failure } from './failure.js';
import { enrol, learnHabits, makeContact, type Habits } from './baseline.js';
import { Watcher, type Query } from './probe-gateway.js';
import { Window } from './window.js';

/** The gateways that are never fuzzed: the probe, a bystander that stays registered, and one that keeps rebooting. */
export const WATCHERS = [1, 2, 3] as const;

/** A bystander is checked after this many rounds. */
const CHECK_EVERY = 4;
const MAX_MISSES = 3;
const MAX_PROBES = 8;
const MAX_PROBE_WAIT_MS = 100;
const REFUSALS_OF_A_DEAD_TARGET = 2;

interface RunningCheck extends Check {
  last?: Query;
  misses: number;
}

/** Tells whether the target is still sound, and how much it may be sent. It does no I/O. */
export class Judge implements Examination {
  readonly window: Window;
  readonly checks: RunningCheck[];
  patience: number;
  private readonly probe: RunningCheck;
  private rounds = 0;

  private constructor(
    readonly session: Session,
    readonly watchers: readonly Watcher[],
    readonly habits: Habits,
  ) {
    const [prober, bystander, rebooter] = watchers as [Watcher, Watcher, Watcher];
    const { registration, others } = habits;
    // A registration may set off audits, and would mend the very harm that a probe should show.
    const habit = others.find(({ latency }) => latency <= 2 * registration.latency + 5) ?? registration;
    this.probe = { watcher: prober, habit, misses: 0 };
    this.checks = [
      ...others.filter(({ isAccepted }) => isAccepted).map((each) => ({ watcher: bystander, habit: each, misses: 0 })),
      { watcher: rebooter, habit: registration, misses: 0 },
      this.probe,
    ];
    this.window = new Window(habit.latency);
    this.patience = session.plan.fuzz.hangAfter;
  }

  /** Registers the watchers. Throws a UsageError if the target is not healthy within that time. */
  static *convene(session: Session, within: number, known?: Habits): Script<Judge> {
    const watchers = WATCHERS.map((number) => new Watcher(session, session.stations.get(number)!));
    const queries = [yield* makeContact(session, watchers[0]!, within, known)];
    for (const watcher of watchers.slice(1))
      queries.push(yield* enrol(session, watcher, within, queries.at(-1)!.latency));
    session.lab.target.watch();
    const latency = Math.min(...queries.map((query) => query.latency));
    const judge = new Judge(session, watchers, known ?? (yield* learnHabits(session, watchers[0]!, latency)));
    for (const watcher of watchers) watcher.upset = undefined;
    return judge;
  }

  crash(): Failure | undefined {
    const isRefusing = this.probe.watcher.refusals >= REFUSALS_OF_A_DEAD_TARGET;
    const description = this.session.lab.target.death ?? (isRefusing && 'the target refuses connections');
    return description ? { kind: 'crash', description } : undefined;
  }

  investigate(): void {
    const { session, probe } = this;
    session.lab.target.investigate(() =>
      session.request(probe.watcher.station, probe.habit.procedure, session.ids.next()),
    );
  }

  /** Ends a round: waits until a probe that follows all that was sent has been answered. */
  *barrier(load: number): Script<Failure | undefined> {
    const { session, probe, window } = this;
    const { habit, watcher } = probe;
    const queries: Query[] = [];
    const answered = (): Query | undefined => queries.find(({ reply }) => reply);
    const isOver = (): boolean => answered() !== undefined || this.crash() !== undefined;
    for (let wait = window.timeout; !isOver(); wait = Math.max(wait, Math.min(2 * wait, MAX_PROBE_WAIT_MS))) {
      if (queries.length === MAX_PROBES) return (yield* examinePresence(this)) ?? (yield* examineSpeed(this, probe));
      if (queries.length >= MAX_PROBES / 2) this.investigate();
      queries.push(watcher.ask(habit.procedure));
      yield* session.until(isOver, Math.min(wait, this.patience / MAX_PROBES));
    }
    const query = answered();
    if (!query || this.crash()) return this.crash();
    const lost = queries.indexOf(query);
    this.habits.hasLoss ||= lost > 0;
    window.answered(query.latency, habit.latency, lost, load);
    return (yield* this.assess(probe, query)) ?? (yield* this.checkBystander());
  }

  /** Goes on probing for a while, since a failure may come late, and then makes every check. */
  *conclude(linger: number): Script<Failure | undefined> {
    const { session } = this;
    yield* session.until(() => this.crash() !== undefined, linger);
    let failure = yield* examinePresence(this);
    for (const check of this.checks) failure ??= yield* examineSpeed(this, check);
    return failure ?? (yield* this.upset());
  }

  private *assess(check: Check, query: Query): Script<Failure | undefined> {
    check.habit.latency = Math.min(check.habit.latency, query.latency);
    if (!isAsUsual(check, query)) return yield* examinePresence(this);
    return query.latency > slowLimit(this.session, check.habit) ? yield* examineSpeed(this, check) : undefined;
  }

  /** A bystander's request goes along with a round, and its outcome is looked at when its turn comes again. */
  private *checkBystander(): Script<Failure | undefined> {
    if (++this.rounds % CHECK_EVERY > 0) return undefined;
    const check = this.checks[(this.rounds / CHECK_EVERY) % (this.checks.length - 1)]!;
    const { last, habit } = check;
    const isDue = !last || last.reply || this.session.now - last.sentAt > slowLimit(this.session, habit);
    if (!isDue) return undefined;
    check.misses = last && !last.reply ? check.misses + 1 : 0;
    let failure = last?.reply ? yield* this.assess(check, last) : undefined;
    if (check.misses === MAX_MISSES) {
      check.misses = 0;
      failure = (yield* examinePresence(this)) ?? (yield* examineSpeed(this, check));
    }
    if (!failure) check.last = check.watcher.ask(habit.procedure);
    return failure ?? (yield* this.upset());
  }

  private *upset(): Script<Failure | undefined> {
    // What comes to the one that reboots may be the target's way with every registration.
    const watcher = this.watchers[1]!;
    const { upset, station } = watcher;
    watcher.upset = undefined;
    if (!upset || this.habits.upsetsBystanders) return undefined;
    const description = `${formatMid(station.mid)} was never fuzzed, yet the target ${upset}`;
    return (yield* examinePresence(this)) ?? { kind: 'bystander', description, isDoubtful: true };
  }
}

export function restraintFor({ session, watchers }: Judge): Restraint {
  const mids = watchers.map(({ station }) => station.mid);
  return new Restraint(session.fleet.codec, mids, session.plan.fuzz.harsh, session.versions.agreed);
}
