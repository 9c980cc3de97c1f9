import type { Meter } from '../transaction/measurement.js';
import type { CaseSource } from './cases/case-source.js';
import type { Coverage } from './coverage.js';
import { FuzzLoop } from './fuzz-loop.js';
import { PROBE_GATEWAYS } from './health/health-check.js';
import type { Evidence, SessionRunner } from './session-runner.js';
import { lastCases } from './triage/last-cases.js';
import { culpritOf, digest, signatureOf } from './triage/signatures.js';
import { PATIENT_LINGER_MS, Triage, type FuzzFinding } from './triage/triage.js';

export interface CampaignHost {
  readonly meter: Meter;
  /** The target has passed its first health check. */
  started(): void;
  /** Called often while cases are running. */
  turn(now: number): void;
  /** The target has failed, and triage begins. */
  failed(evidence: Evidence): void;
  found(finding: FuzzFinding, signature: string): void;
}

/** A doubtful failure is tried again with this many of the last cases. */
const SUSPECTS = 2048;
const CONTROL_LINGER_MS = 500;

/** A whole fuzz run: sessions of cases, with triage and a restart after each failure. It does no I/O of its own. */
export class Campaign {
  private readonly seen = new Set<string>();
  private spent = 0;

  constructor(
    private readonly sessions: SessionRunner,
    private readonly source: CaseSource,
    private readonly coverage: Coverage,
    private readonly host: CampaignHost,
  ) {}

  /** Gives the reason if it ended before its last case. Throws a UsageError if the target is or stays unhealthy. */
  async run(): Promise<string | undefined> {
    const { env, plan } = this.sessions;
    const { maxFailures } = plan.fuzz;
    for (let failures = 0, isFirst = true; failures < maxFailures; isFirst = false) {
      const evidence = await this.session(isFirst);
      if (!evidence) return undefined;
      if (evidence.steps.length === 0) {
        this.report({ ...evidence, status: 'unconfirmed', isMinimal: false, linger: PATIENT_LINGER_MS });
        return 'valid requests alone made the target fail';
      }
      this.host.failed(evidence);
      if (await this.isExcused(evidence)) continue;
      failures++;
      await this.triage(evidence);
      if (!env.target.canRestart) return 'there is no way to restart the target (see --start and --restart)';
    }
    return `the target has failed ${maxFailures} times (see fuzz.maxFailures)`;
  }

  private async session(isFirst: boolean): Promise<Evidence | undefined> {
    const { sessions, host } = this;
    const { env, plan } = sessions;
    const numbers = Array.from({ length: plan.gateways.count }, (_, index) => index + 1).slice(PROBE_GATEWAYS.length);
    const health = await sessions.open(numbers, true, host.meter);
    const { session } = health;
    const fuzzing = new FuzzLoop(health, this.source, this.coverage);
    const start = env.now();
    try {
      if (isFirst) host.started();
      const failure =
        (isFirst ? await session.run(health.conclude(0)) : undefined) ??
        (await session.run(fuzzing.run((plan.fuzz.duration ?? Infinity) - this.spent), (now) => host.turn(now)));
      this.spent += (fuzzing.lastRoundAt ?? start) - start;
      return await sessions.evidenceOf(health, failure);
    } finally {
      fuzzing.close();
      session.close();
    }
  }

  /** On a lossy link a sound target may give a bystander up, and it may restart or close links for reasons of its own. */
  private async isExcused(evidence: Evidence): Promise<boolean> {
    const { sessions } = this;
    const { failure, steps, mids } = evidence;
    const baseline = sessions.baseline!;
    if (failure.kind !== 'bystander' || !(failure.isDoubtful || baseline.hasLoss)) return false;
    try {
      const control = failure.isDoubtful && (await sessions.replay({ steps: [], mids }, { linger: CONTROL_LINGER_MS }));
      if (control && !control.failure.isDoubtful) return false;
      if (control) baseline.disturbsBystanders = true;
      for (const suspects of control ? [] : [lastCases(steps, SUSPECTS), steps])
        if (await sessions.replay({ steps: suspects, mids }, { linger: CONTROL_LINGER_MS })) return false;
    } catch {
      // The target cannot even be reached again, or the run is interrupted. Either way the failure stands.
      return false;
    }
    this.coverage.warn('bystander-disturbed', () => `${failure.description}, but the same cases did not do that again`);
    return true;
  }

  /** The finding is reported even if triage is interrupted, or the target does not come back. */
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
      this.source.retire(culprit.name);
      if (this.seen.has(signature) && culprit.field) this.source.retire(culprit.field);
      else if (isOneMessage) this.source.retire(`${culprit.field} ${culprit.mutator}`);
    }
    this.seen.add(signature);
    this.host.found(finding, signature);
  }
}
