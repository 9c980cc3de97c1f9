import { formatMid, type Mid } from '../../h248/model/mid.js';
import type { Script } from '../../mc/script.js';
import { PROBE_GATEWAYS } from '../../profile/schema/fuzz.js';
import { describeAlarm, type Alarm } from '../../target/crash-reports.js';
import { CaseFilter } from '../cases/case-filter.js';
import type { FuzzSession } from '../session.js';
import { signatureOfAlarm } from '../triage/digest.js';
import { learnBaseline, makeContact, registerProber, type Baseline } from './baseline.js';
import {
  examinePresence,
  examineSpeed,
  isAsUsual,
  slowLimit,
  type Check,
  type Examination,
  type Failure,
} from './examine.js';
import { ProbeGateway, type Query } from './probe-gateway.js';
import { SendWindow } from './window.js';

const CHECK_EVERY = 4;
const MAX_MISSES = 3;
const MAX_PROBES = 8;
const MAX_PROBE_WAIT_MS = 100;
const REFUSALS_OF_A_DEAD_TARGET = 2;

interface RunningCheck extends Check {
  last?: Query;
  misses: number;
}

/** Decides whether the target is still healthy, and how much it may be sent. It does no I/O. */
export class HealthCheck implements Examination {
  readonly window: SendWindow;
  readonly checks: RunningCheck[];
  patience: number;
  /** The alarms that have been reported, by signature, each with the signature of its finding. They are no failure. */
  muted: ReadonlyMap<string, string> = new Map();
  /** The probe gateways of other workers. */
  otherProbers: readonly Mid[] = [];
  /** The findings whose muted alarms have come again. */
  readonly recurred = new Set<string>();
  private readonly probe: RunningCheck;
  private rounds = 0;

  private constructor(
    readonly session: FuzzSession,
    readonly probers: readonly ProbeGateway[],
    readonly baseline: Baseline,
  ) {
    const [prober, bystander, rebooter] = probers as [ProbeGateway, ProbeGateway, ProbeGateway];
    const { registration, others } = baseline;
    // A registration is the last choice of probe: it may cause audits, and repair the harm that it should show.
    const usual = others.find(({ latency }) => latency <= 2 * registration.latency + 5) ?? registration;
    this.probe = { prober, usual, misses: 0 };
    this.checks = [
      ...others.filter(({ isAccepted }) => isAccepted).map((each) => ({ prober: bystander, usual: each, misses: 0 })),
      { prober: rebooter, usual: registration, misses: 0 },
      this.probe,
    ];
    this.window = new SendWindow(usual.latency);
    this.patience = session.plan.fuzz.hangAfter;
  }

  /** Registers the probe gateways. Throws NotHealthy if that does not succeed in time. */
  static *open(session: FuzzSession, within: number, known?: Baseline): Script<HealthCheck> {
    const probers = [...session.gateways.values()]
      .slice(0, PROBE_GATEWAYS.length)
      .map((raw) => new ProbeGateway(session, raw));
    const queries = [yield* makeContact(session, probers[0]!, within, known)];
    for (const prober of probers.slice(1))
      queries.push(yield* registerProber(session, prober, within, queries.at(-1)!.latency));
    session.env.target.watch();
    const latency = Math.min(...queries.map((query) => query.latency));
    const health = new HealthCheck(session, probers, known ?? (yield* learnBaseline(session, probers[0]!, latency)));
    for (const prober of probers) prober.disturbance = undefined;
    return health;
  }

  onStrayReply(listener: (id: number) => void): void {
    for (const prober of this.probers) prober.onStray = listener;
  }

  crash(): Failure | undefined {
    const isRefusing = this.probe.prober.refusals >= REFUSALS_OF_A_DEAD_TARGET;
    const description = this.session.env.target.death ?? (isRefusing && 'the target refuses connections');
    if (description) return { kind: 'crash', description };
    const alarm = this.session.env.target.alarms.length > 0 && this.newAlarms()[0];
    return alarm ? { kind: 'alarm', description: `the target reported ${describeAlarm(alarm)}` } : undefined;
  }

  /** Returns the target's alarms, after it has removed the muted ones. */
  newAlarms(): Alarm[] {
    const { alarms } = this.session.env.target;
    for (const alarm of alarms.splice(0)) {
      const finding = this.muted.get(signatureOfAlarm(alarm, 'alarm')!);
      if (finding === undefined) alarms.push(alarm);
      else this.recurred.add(finding);
    }
    return alarms.slice();
  }

  investigate(): void {
    const { session, probe } = this;
    session.env.target.investigate(() => session.request(probe.prober.raw, probe.usual.procedure, session.ids.next()));
  }

  /** Ends a round: sends a probe after all of the round's messages, and waits for its reply. */
  *barrier(load: number): Script<Failure | undefined> {
    const { session, probe, window } = this;
    const { usual, prober } = probe;
    const queries: Query[] = [];
    const answered = (): Query | undefined => queries.find(({ reply }) => reply);
    const isOver = (): boolean => answered() !== undefined || this.crash() !== undefined;
    for (let wait = window.timeout; !isOver(); wait = Math.max(wait, Math.min(2 * wait, MAX_PROBE_WAIT_MS))) {
      if (queries.length === MAX_PROBES) return (yield* examinePresence(this)) ?? (yield* examineSpeed(this, probe));
      if (queries.length >= MAX_PROBES / 2) this.investigate();
      queries.push(prober.ask(usual.procedure));
      yield* session.until(isOver, Math.min(wait, this.patience / MAX_PROBES));
    }
    const query = answered();
    if (!query || this.crash()) return this.crash();
    const lost = queries.indexOf(query);
    this.baseline.hasLoss ||= lost > 0;
    window.answered(query.latency, usual.latency, lost, load);
    return (yield* this.assess(probe, query)) ?? (yield* this.checkBystander());
  }

  /** Waits for a late failure, and then makes every check. */
  *conclude(linger: number): Script<Failure | undefined> {
    const { session } = this;
    yield* session.until(() => this.crash() !== undefined, linger);
    let failure = yield* examinePresence(this);
    for (const check of this.checks) failure ??= yield* examineSpeed(this, check);
    return failure ?? (yield* this.disturbance());
  }

  private *assess(check: Check, query: Query): Script<Failure | undefined> {
    check.usual.latency = Math.min(check.usual.latency, query.latency);
    if (!isAsUsual(check, query)) return yield* examinePresence(this);
    return query.latency > slowLimit(this.session, check.usual) ? yield* examineSpeed(this, check) : undefined;
  }

  /** Sends a bystander's request along with a round, and reads its outcome at that check's next turn. */
  private *checkBystander(): Script<Failure | undefined> {
    if (++this.rounds % CHECK_EVERY > 0) return undefined;
    const check = this.checks[(this.rounds / CHECK_EVERY) % (this.checks.length - 1)]!;
    const { last, usual } = check;
    const isDue = !last || last.reply || this.session.now - last.sentAt > slowLimit(this.session, usual);
    if (!isDue) return undefined;
    check.misses = last && !last.reply ? check.misses + 1 : 0;
    let failure = last?.reply ? yield* this.assess(check, last) : undefined;
    if (check.misses === MAX_MISSES) {
      check.misses = 0;
      failure = (yield* examinePresence(this)) ?? (yield* examineSpeed(this, check));
    }
    if (!failure) check.last = check.prober.ask(usual.procedure);
    return failure ?? (yield* this.disturbance());
  }

  private *disturbance(): Script<Failure | undefined> {
    // Only the bystander counts: the target may treat the rebooting gateway so after every registration.
    const prober = this.probers[1]!;
    const { disturbance, raw } = prober;
    prober.disturbance = undefined;
    if (!disturbance || this.baseline.disturbsBystanders) return undefined;
    const description = `${formatMid(raw.mid)} was never fuzzed, yet the target ${disturbance}`;
    return (yield* examinePresence(this)) ?? { kind: 'bystander', description, isDoubtful: true };
  }
}

export function filterFor({ session, probers, otherProbers }: HealthCheck): CaseFilter {
  const mids = [...probers.map(({ raw }) => raw.mid), ...otherProbers];
  return new CaseFilter(session.fleet.codec, mids, session.plan.fuzz.harsh, session.versions.agreed);
}
