import type { Failure } from './health/examine.js';
import type { SessionRunner } from './session-runner.js';
import type { Evidence } from './session-worker.js';
import { lastCases } from './triage/minimise.js';
import { culpritOf, digest, signatureOf } from './triage/signatures.js';
import { PATIENT_LINGER_MS, Triage, type FuzzFinding } from './triage/triage.js';

interface CampaignHost {
  /** Called when the target has failed, before triage. */
  failed(failure: Failure): void;
  /** Called when the same cases do not cause a bystander's failure again. */
  excused(warning: string): void;
  found(finding: FuzzFinding, signature: string): void;
}

/** A doubtful failure is first retried with this many of the last cases. */
const SUSPECTS = 2048;
const CONTROL = { linger: 500 };

/** A whole fuzz run: sessions of cases, with triage and a restart after each failure. It does no I/O itself. */
export class Campaign {
  private readonly seen = new Set<string>();
  private readonly retired = new Set<string>();

  constructor(
    private readonly sessions: SessionRunner,
    private readonly host: CampaignHost,
  ) {}

  /** Returns the reason if the run ends early. Throws a UsageError if the target is or stays unhealthy. */
  async run(): Promise<string | undefined> {
    const { sessions, retired } = this;
    const { maxFailures } = sessions.plan.fuzz;
    let { duration = Infinity } = sessions.plan.fuzz;
    for (let failures = 0, isFirst = true; failures < maxFailures; isFirst = false) {
      const { evidence, fuzzingMs } = await sessions.run({ kind: 'fuzz', isFirst, duration, retired }, true);
      duration -= fuzzingMs;
      if (!evidence) return undefined;
      if (evidence.steps.length === 0) {
        this.report({ ...evidence, status: 'unconfirmed', isMinimal: false, linger: PATIENT_LINGER_MS });
        return 'valid requests alone made the target fail';
      }
      this.host.failed(evidence.failure);
      if (await this.isExcused(evidence)) continue;
      failures++;
      await this.triage(evidence);
      if (!sessions.env.target.canRestart) return 'there is no way to restart the target (see --start and --restart)';
    }
    return `the target has failed ${maxFailures} times (see fuzz.maxFailures)`;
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
    this.host.excused(`${failure.description}, but the same cases did not do that again`);
    return true;
  }

  /** Reports the finding even if triage is interrupted, or the target does not come back. */
  private async triage(evidence: Evidence): Promise<void> {
    const triage = new Triage(this.sessions, evidence, (each) => this.seen.has(signatureOf(each)));
    try {
      if (this.sessions.env.target.canRestart) await triage.run();
    } finally {
      this.report(triage.finding);
    }
  }

  private report(finding: FuzzFinding): void {
    const culprit = culpritOf(finding);
    const signature =
      finding.status === 'confirmed' ? signatureOf(finding) : digest(finding.failure, finding.steps.at(-1)?.bytes);
    if (culprit) {
      const isOneMessage = culprit.mutator !== undefined && !culprit.field!.startsWith('sequence/');
      this.retired.add(culprit.name);
      if (this.seen.has(signature) && culprit.field) this.retired.add(culprit.field);
      else if (isOneMessage) this.retired.add(`${culprit.field} ${culprit.mutator}`);
    }
    this.seen.add(signature);
    this.host.found(finding, signature);
  }
}
