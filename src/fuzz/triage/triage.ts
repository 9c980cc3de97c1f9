// Turns a failure into a finding: confirms it by replay, and then minimises it.
import { asBuffer } from '../../h248/buffers.js';
import { shrinkCandidates } from '../../mutate/shrink.js';
import { codecsFor } from '../../profile/plan/link-plan.js';
import type { FindingStatus } from '../../results/log/fuzz-records.js';
import { CaseFilter } from '../cases/case-filter.js';
import type { SessionRunner } from '../session-runner.js';
import type { Evidence } from '../session-worker.js';
import { CALL, type FuzzStep } from '../step.js';
import { decoded, spellId, spellMid } from '../wire-form.js';
import {
  bareCases,
  hasCall,
  lastCases,
  longestCase,
  MANY_STEPS,
  minimiseMessages,
  minimiseSteps,
  suspectsIn,
  type Oracle,
} from './minimise.js';
import { reportedSignatureOf, type Narrowed } from './signatures.js';

export interface FuzzFinding extends Narrowed {
  readonly status: FindingStatus;
  /** How long to wait for the failure after the last step. */
  readonly linger: number;
}

export const PATIENT_LINGER_MS = 2000;
const QUICK_LINGER_MS = 20;
/** Trials use this short patience. Only the one that confirms the finding waits for `fuzz.hangAfter`. */
const QUICK_PATIENCE_MS = 500;
const MAX_BARE_CASES = 64;
/** When the search among the last cases has taken this long, the whole history is tried. */
const WIDENING_MS = 30_000;
const LAST_TRIES = 2;
/** On a target that is not restarted, an alarm is looked for among this many cases. */
const MAX_ALARM_CASES = 4096;

/** Under a short patience a slow target may seem to hang. */
const familyOf = ({ failure: { kind } }: Evidence): string => (kind === 'slowdown' ? 'hang' : kind);

export class Triage implements Oracle {
  /** The best result so far, so that triage can be interrupted. */
  finding: FuzzFinding;
  /** The other faults that trials have hit, by signature. */
  readonly others = new Map<string, Evidence>();
  private readonly reported: string | undefined;
  private linger = QUICK_LINGER_MS;
  /** Twice the time that the last late failure took. A trial that does not fail need not wait longer. */
  private enoughLinger = Infinity;
  private deadline = Infinity;
  /** A target that survived one trial is reused for the next, until that gives a wrong result. */
  private wantsFresh = false;
  private isReduced = false;
  private latest: Evidence | undefined = undefined;

  constructor(
    private readonly sessions: SessionRunner,
    private readonly original: Evidence,
    /** The messages of a fault that has been seen before are not minimised again. */
    private readonly isKnown: (evidence: Narrowed) => boolean,
  ) {
    this.finding = { ...original, status: 'unconfirmed', isMinimal: false, linger: PATIENT_LINGER_MS };
    this.reported = reportedSignatureOf(original);
  }

  isOutOfTime(): boolean {
    return this.sessions.env.now() >= this.deadline;
  }

  async fails(steps: readonly FuzzStep[]): Promise<boolean> {
    const { sessions, latest } = this;
    // A target shares its calls among all the gateways that it has known.
    const wantsFresh = this.wantsFresh || hasCall(steps);
    const linger = Math.min(this.linger, this.enoughLinger);
    const patience = QUICK_PATIENCE_MS + 10 * sessions.baseline!.registration.latency;
    const evidence = await sessions.replay({ steps, mids: this.original.mids }, { linger, patience, wantsFresh });
    if (!evidence || !this.isSame(evidence) || (!this.reported && latest && familyOf(latest) !== familyOf(evidence)))
      return false;
    this.latest = evidence;
    const [first] = evidence.steps;
    if (first && linger > QUICK_LINGER_MS) this.enoughLinger = 2 * (sessions.env.now() - first.at) + QUICK_LINGER_MS;
    return true;
  }

  async run(): Promise<void> {
    const { canRestart } = this.sessions.env.target;
    for (const wantsFresh of canRestart ? [false, true] : [false]) {
      this.wantsFresh = wantsFresh;
      this.latest = undefined;
      this.enoughLinger = Infinity;
      const widened = await this.widen();
      // Some alarms, such as those of UndefinedBehaviorSanitizer, come only once in the life of a process.
      if (!widened && this.isReusing) continue;
      if (!widened) break;
      if (await this.confirm(await this.minimise(widened))) return;
      this.isReduced = false;
      if (!this.wantsFresh) continue;
      if (await this.confirm(widened)) return;
      break;
    }
    if (!canRestart) return;
    [this.linger, this.enoughLinger] = [PATIENT_LINGER_MS, Infinity];
    const { steps, isCut } = this.original;
    this.wantsFresh = true;
    if (await this.confirm(steps)) await this.confirm(await this.minimise(steps));
    else this.finding = { ...this.finding, status: isCut ? 'short-history' : 'flaky' };
  }

  /** The target has survived the failure, so trials need no restart. */
  private get isReusing(): boolean {
    return this.original.failure.kind === 'alarm' && !this.wantsFresh;
  }

  /** A trial that ends with another stack has hit another fault. */
  private isSame(evidence: Evidence): boolean {
    const signature = reportedSignatureOf(evidence);
    if (!this.reported) return evidence.failure.kind !== 'alarm' || this.original.failure.kind === 'alarm';
    if (signature && signature !== this.reported) this.others.set(signature, evidence);
    return signature === this.reported;
  }

  /**
   * Tries each likely culprit, and then the last 1, 2, 4... cases: first alone, which is usually enough, and then with
   * the traffic around them.
   */
  private async widen(): Promise<FuzzStep[] | undefined> {
    const all = this.original.steps;
    const isEnough = (steps: FuzzStep[], size = longestCase(steps)): Promise<boolean> => {
      // A fault that needs many steps may build up, so one trial must not help the next.
      this.wantsFresh ||= size > MANY_STEPS && !this.isReusing;
      return this.fails(steps);
    };
    for (const steps of suspectsIn(all)) if (await isEnough(steps)) return steps;
    const end = this.sessions.env.now() + Math.max(this.sessions.plan.fuzz.minimiseFor, WIDENING_MS);
    for (const [select, most] of [
      [bareCases, MAX_BARE_CASES],
      [lastCases, Math.min(2 * all.length, this.isReusing ? MAX_ALARM_CASES : Infinity)],
    ] as const) {
      for (let count = 1, tried = 0; count <= most && this.sessions.env.now() < end; count *= 2) {
        const steps = select(all, count);
        if (steps.length > tried && (await isEnough(steps, count > MAX_BARE_CASES ? steps.length : undefined)))
          return steps;
        tried = steps.length;
      }
    }
    return undefined;
  }

  private async minimise(widened: readonly FuzzStep[]): Promise<FuzzStep[]> {
    const { env, plan } = this.sessions;
    this.deadline = env.now() + plan.fuzz.minimiseFor;
    // A flood ends where the target failed, so all of it is needed.
    const flood = bareCases(widened, 1);
    if (flood.length > MANY_STEPS && (flood.length === widened.length || (await this.fails(flood)))) return flood;
    const steps = await minimiseSteps(await this.withoutPadding(widened), this);
    this.isReduced = !this.isOutOfTime();
    if (this.latest && this.isKnown({ ...this.latest, steps, isMinimal: this.isReduced })) return steps;
    return minimiseMessages(steps, this, (step) => this.shorterForms(step));
  }

  /**
   * Candidates keep the MID and the transaction id, which a replay replaces. If the message decodes, so must they: a
   * broken form that fails has most likely hit another fault.
   */
  private *shorterForms({ bytes, gateway, id, answers }: FuzzStep): Generator<Uint8Array> {
    const { plan } = this.sessions;
    const codecs = codecsFor(plan);
    const codec = codecs[plan.encoding];
    const filter = new CaseFilter(codec, [], plan.fuzz.harsh, this.sessions.baseline!.versions.agreed);
    const mid = this.original.mids.get(gateway)!;
    const ids = [id ?? answers?.id ?? []].flat().map((each) => spellId(codec, each));
    const kept = [spellMid(codec, mid), ...ids].filter((part) => asBuffer(bytes).includes(part));
    const isMessage = decoded(codec, bytes) !== undefined;
    for (const candidate of shrinkCandidates(bytes, codecs)) {
      if (isMessage && !decoded(codec, candidate)) continue;
      if (kept.every((part) => asBuffer(candidate).includes(part)) && !filter.forbids(candidate, mid, true))
        yield candidate;
    }
  }

  /** If the target fails some time after the culprit, a longer wait can replace the steps in between. */
  private async withoutPadding(steps: readonly FuzzStep[]): Promise<readonly FuzzStep[]> {
    if (steps.length <= MANY_STEPS || this.linger === PATIENT_LINGER_MS || this.isOutOfTime()) return steps;
    const cut = (all: readonly FuzzStep[]): FuzzStep[] => all.slice(0, -Math.ceil(all.length / 4));
    let needed = steps;
    while (needed.length > 1 && !this.isOutOfTime() && (await this.fails(cut(needed)))) needed = cut(needed);
    if (needed.length === 1 || this.isOutOfTime()) return needed;
    this.linger = PATIENT_LINGER_MS;
    if (await this.fails(cut(needed))) return cut(needed);
    this.linger = QUICK_LINGER_MS;
    return needed;
  }

  /** Tries the steps on a fresh target with full patience, as `mcstorm replay` will. */
  private async confirm(steps: readonly FuzzStep[]): Promise<boolean> {
    const { sessions, linger, original } = this;
    for (let tries = 0; tries < LAST_TRIES; tries++) {
      const options = { linger, wantsFresh: true, isVerbatim: tries > 0 };
      const evidence = await sessions.replay({ steps, mids: original.mids }, options);
      if (!evidence || !this.isSame(evidence)) continue;
      this.latest = evidence;
      // The finding stores the bytes as they were sent, unless the failure cut the trial short.
      const sent = evidence.steps.length === steps.length && tries === 0 ? evidence : { ...original, steps };
      const cases = new Set(steps.filter(({ role }) => role === 'case').map(({ name }) => name));
      const isMinimal =
        this.isReduced || cases.size === 1 || (cases.size > 0 && [...cases].every((name) => name.startsWith(CALL)));
      this.finding = {
        ...sent,
        isMinimal,
        failure: evidence.failure,
        output: evidence.output,
        alarms: evidence.alarms,
        status: 'confirmed',
        linger,
      };
      return true;
    }
    return false;
  }
}
