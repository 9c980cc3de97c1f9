import type { Resource, WarningKind } from '../profile/schema/fuzz.js';
import { counted } from '../support/format.js';
import { isSurvived, type Failure } from './health/examine.js';
import type { SessionRunner } from './session-runner.js';
import type { Evidence } from './session-worker.js';
import type { FuzzStep } from './step.js';
import { digest } from './triage/digest.js';
import { Faults } from './triage/faults.js';
import { lastCases } from './triage/minimise.js';
import { culpritOf, earlySignatureOf, likelyCulpritOf, signatureOf } from './triage/signatures.js';
import { PATIENT_LINGER_MS, Triage, type FuzzFinding } from './triage/triage.js';

export interface CampaignHost {
  /** Called when the target has failed, before triage. */
  failed(failure: Failure): void;
  /** Called when the same cases do not cause a doubtful failure again. */
  excused(kind: WarningKind, warning: string): void;
  found(finding: FuzzFinding, signature: string, isKnown: boolean): void;
  /** `culprit` is the case that most likely caused it this time. */
  foundAgain(signature: string, culprit?: FuzzStep): void;
}

/** A doubtful failure is first retried with this many of the last cases. */
const SUSPECTS = 2048;
const CONTROL = { linger: 500 };
const FLAKY_TRIES = 3;

/** A fuzz run against one target: sessions of cases, with triage and a restart after each failure. It does no I/O. */
export class Campaign {
  /**
   * The faults that triage could not bring back, by signature. They are reported when they have had all their tries.
   */
  private readonly flaky = new Map<string, { finding: FuzzFinding; tries: number }>();
  private postponed = 0;

  constructor(
    private readonly sessions: SessionRunner,
    private readonly host: CampaignHost,
    private readonly faults = new Faults(),
  ) {
    sessions.muted = faults.muted;
  }

  /** Returns the reason if the run ends early. Throws a UsageError if the target is or stays unhealthy. */
  async run(): Promise<string | undefined> {
    try {
      return await this.runSessions();
    } finally {
      for (const { finding } of this.flaky.values()) this.report(finding);
    }
  }

  private async runSessions(): Promise<string | undefined> {
    const { sessions, faults, host } = this;
    const { env, plan } = sessions;
    const { maxFailures } = plan.fuzz;
    let { duration = Infinity } = plan.fuzz;
    let duplicateAt: number | undefined;
    for (let isFirst = true; faults.count < maxFailures; isFirst = false) {
      const resources = plan.fuzz.resources.filter((each) => !faults.resources.has(each));
      const { evidence, fuzzingMs, recurred } = await sessions.run(
        { kind: 'fuzz', isFirst, duration, retired: faults.retired, resources },
        true,
      );
      // The time that a duplicate costs counts as fuzzing, so that a fault which keeps coming cannot prolong the run.
      duration -= duplicateAt === undefined ? fuzzingMs : env.now() - duplicateAt;
      for (const signature of recurred) host.foundAgain(signature);
      if (!evidence) return undefined;
      const { failure, steps } = evidence;
      const [failedAt, seen, postponed] = [env.now(), faults.size, this.postponed];
      if (steps.length === 0) {
        this.report({ ...evidence, status: 'unconfirmed', isMinimal: false, linger: PATIENT_LINGER_MS });
        if (failure.kind === 'alarm' && faults.size > seen) continue;
        return 'valid requests alone made the target fail';
      }
      host.failed(failure);
      duplicateAt = undefined;
      if (await this.isExcused(evidence)) continue;
      await (failure.resource ? this.confirmUsage(evidence, failure.resource) : this.triage(evidence));
      if (faults.size === seen && this.postponed === postponed) duplicateAt = failedAt;
      if (!env.target.canRestart && !isSurvived(failure.kind))
        return 'there is no way to restart the target (see --start and --restart)';
    }
    return `the target has failed in ${counted(maxFailures, 'way')} (see fuzz.maxFailures)`;
  }

  /** A healthy target may drop a bystander on a lossy link, or restart one or close its link for its own reasons. */
  private async isExcused({ failure, steps, mids }: Evidence): Promise<boolean> {
    const { sessions } = this;
    if (failure.kind !== 'bystander' || !(failure.isDoubtful || sessions.baseline!.hasLoss)) return false;
    try {
      const control = failure.isDoubtful && (await sessions.replay({ steps: [], mids }, CONTROL));
      if (control && !control.failure.isDoubtful) return false;
      if (control) sessions.baseline!.disturbsBystanders = true;
      for (const suspects of control ? [] : [lastCases(steps, SUSPECTS), steps])
        if (await sessions.replay({ steps: suspects, mids }, CONTROL)) return false;
    } catch {
      // The target is unreachable or the run was interrupted, so the failure stands.
      return false;
    }
    this.host.excused('bystander-disturbed', `${failure.description}, but the same cases did not do that again`);
    return true;
  }

  /** The steps have already been repeated beside a control. They must do the same to a fresh target. */
  private async confirmUsage(evidence: Evidence, resource: Resource): Promise<void> {
    const { sessions } = this;
    let finding: FuzzFinding | undefined = { ...evidence, status: 'confirmed', isMinimal: true, linger: 0 };
    try {
      if (
        sessions.env.target.canRestart &&
        !(await sessions.replay(evidence, { linger: 0, resource, wantsFresh: true }))
      )
        finding = undefined;
    } finally {
      if (finding) this.report(finding);
      else this.host.excused('resource-unconfirmed', `${evidence.failure.description}, but a fresh target did not`);
    }
  }

  /** Reports the finding even if triage is interrupted, or the target does not come back. */
  private async triage(evidence: Evidence): Promise<void> {
    const { sessions, faults } = this;
    const early = earlySignatureOf(evidence);
    if (early !== undefined && (await faults.isSeen(early))) return this.reportAgain(early, likelyCulpritOf(evidence));
    const triage = new Triage(
      sessions,
      evidence,
      (each) => faults.has(signatureOf(each)) || faults.isKnown(signatureOf(each)),
    );
    const release = faults.claim(early);
    try {
      if (sessions.env.target.canRestart || evidence.failure.kind === 'alarm') await triage.run();
    } finally {
      if (early === undefined || !this.postpone(triage.finding, early)) this.report(triage.finding);
      release();
    }
    for (const [signature, other] of triage.others) if (!faults.has(signature)) await this.triage(other);
  }

  /** A fault that a race has set off may come again from a case that can be replayed. Returns true if it may still. */
  private postpone(finding: FuzzFinding, signature: string): boolean {
    const tries = 1 + (this.flaky.get(signature)?.tries ?? 0);
    this.flaky.delete(signature);
    if (finding.status !== 'flaky' || tries === FLAKY_TRIES) return false;
    this.flaky.set(signature, { finding, tries });
    this.postponed++;
    return true;
  }

  private report(finding: FuzzFinding): void {
    const { faults } = this;
    const signature =
      finding.status === 'confirmed'
        ? signatureOf(finding)
        : (earlySignatureOf(finding) ?? digest(finding.failure, finding.steps.at(-1)?.bytes));
    if (faults.has(signature)) return this.reportAgain(signature, culpritOf(finding), finding.isMinimal);
    this.host.found(finding, signature, faults.add(finding, signature));
  }

  private reportAgain(signature: string, culprit: FuzzStep | undefined, isSure = false): void {
    if (culprit) this.faults.blame(culprit, signature, isSure);
    this.host.foundAgain(signature, culprit);
  }
}
