import type { Resource } from '../../profile/schema/fuzz.js';
import { ignore } from '../../support/ignore.js';
import type { FuzzStep } from '../step.js';
import { signatureOfAlarm } from './digest.js';
import { culpritOf, looseSignatureOf, reportedSignatureOf, type Narrowed } from './signatures.js';

/** The signature of an older finding is known only by this many of its digits. */
const DIGITS_IN_NAME = 6;

/** The distinct faults that a run has found, and what it withholds or ignores because of them. */
export class Faults {
  /** The number of faults that were not known before the run. */
  count = 0;
  /** The cases to withhold: by name, by field and mutator, or by field. */
  readonly retired = new Set<string>();
  readonly muted = new Map<string, string>();
  /** One leak hides any other of the same resource, so it is no longer watched. */
  readonly resources = new Set<Resource>();
  private readonly signatures = new Set<string>();
  private readonly blamed = new Set<string>();
  private readonly claims = new Map<string, Promise<void>>();

  constructor(private readonly known: ReadonlySet<string> = new Set()) {}

  get size(): number {
    return this.signatures.size;
  }

  has(signature: string): boolean {
    return this.signatures.has(signature);
  }

  isKnown(signature: string): boolean {
    return this.known.has(signature) || this.known.has(signature.slice(0, DIGITS_IN_NAME));
  }

  /** Like `has`, but it first waits if another worker is triaging the same fault. */
  async isSeen(signature: string): Promise<boolean> {
    await this.claims.get(signature);
    return this.has(signature);
  }

  /** Marks a fault as being triaged, until the returned function is called. */
  claim(signature: string | undefined): () => void {
    let release: () => void = ignore;
    if (signature) this.claims.set(signature, new Promise((resolve) => (release = resolve)));
    return release;
  }

  /** Returns true if the fault was known before the run. */
  add(finding: Narrowed, signature: string): boolean {
    const { failure, alarms = [] } = finding;
    const isKnown = this.isKnown(signature) || this.known.has(looseSignatureOf(finding) ?? '');
    this.signatures.add(signature);
    if (!isKnown) this.count++;
    if (failure.resource) this.resources.add(failure.resource);
    // One fault may cause several reports, but only a minimal trial shows that they belong together.
    for (const alarm of failure.kind === 'alarm' ? alarms.slice(0, finding.isMinimal ? Infinity : 1) : [])
      this.muted.set(signatureOfAlarm(alarm, 'alarm')!, signature);
    const culprit = culpritOf(finding);
    // A duplicate with a stack costs only a restart, so similar cases still get their chance to hit another fault.
    if (culprit && reportedSignatureOf(finding)) this.retired.add(culprit.name);
    else if (culprit) this.blame(culprit, signature, false);
    return isKnown;
  }

  /** Withholds the like of a culprit. Its whole field follows if it causes the fault again, or `isSureAgain`. */
  blame({ name, field, mutator }: FuzzStep, signature: string, isSureAgain: boolean): void {
    this.retired.add(name);
    if (field === undefined) return;
    // A sequence of level 4 has its group as its mutator, which says little about it.
    if (mutator !== undefined && !field.startsWith('sequence/')) this.retired.add(`${field} ${mutator}`);
    if (isSureAgain || this.blamed.has(`${signature} ${field}`)) this.retired.add(field);
    this.blamed.add(`${signature} ${field}`);
  }
}
