import { appendFileSync, mkdirSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { formatMid } from '../../h248/model/mid.js';
import { formatUrl } from '../../net/url.js';
import { codecsFor } from '../../profile/codecs.js';
import type { Plan } from '../../profile/plan.js';
import type { FindingRecord } from '../../results/fuzz-records.js';
import { VERSION } from '../../support/package-info.js';
import { shellLine } from '../../support/printable.js';
import { reasonOf, UsageError } from '../../support/usage-error.js';
import { culpritOf } from '../signatures.js';
import type { Finding } from '../triage.js';
import { captureOfSteps } from './capture.js';
import { describeFinding, excerptOf } from './describe.js';
import { FINDING_FILE, FINDING_FORMAT_VERSION, stepLine, STEPS_FILE, type FindingFile } from './format.js';

/** Of a long history only the end is written out for people. steps.jsonl has all of it. */
const DESCRIBED_STEPS = 128;
const CAPTURED_STEPS = 5000;
const STEPS_PER_WRITE = 1000;
const EXCERPT_BYTES = 400;

/** Writes findings/<name>/. */
export class FindingWriter {
  constructor(
    private readonly directory: string,
    private readonly plan: Plan,
    /** Flags that a replay needs besides those that the plan gives. */
    private readonly flags: readonly string[],
    private readonly epochOffset: number,
  ) {}

  recordOf(finding: Finding, signature: string, atMs: number): FindingRecord {
    const { failure, status, steps } = finding;
    const culprit = culpritOf(finding);
    const words = (culprit?.field ?? culprit?.name ?? '').match(/[a-z\d]+/gi)?.slice(-3) ?? [];
    const name = [failure.kind, ...words.map((word) => word.slice(0, 16).toLowerCase()), signature.slice(0, 6)].join(
      '-',
    );
    const isText = this.plan.encoding !== 'ber' && culprit?.kind === 'message';
    return {
      name,
      signature,
      kind: failure.kind,
      status,
      description: failure.description,
      caseName: culprit?.name ?? '',
      caseNumber: (culprit ?? steps.at(-1))?.number ?? 0,
      atMs,
      steps: steps.length,
      bytes: steps.reduce((sum, { bytes }) => sum + bytes.length, 0),
      replay: this.command(shellLine([resolve(this.directory, 'findings', name)])),
      excerpt: culprit ? excerptOf(culprit.bytes, isText, EXCERPT_BYTES) : '',
    };
  }

  write(finding: Finding, record: FindingRecord): void {
    const { steps, output, addresses } = finding;
    const { plan } = this;
    const directory = join(this.directory, 'findings', record.name);
    const file = (name: string): string => join(directory, name);
    try {
      mkdirSync(file('messages'), { recursive: true });
      writeFileSync(file(STEPS_FILE), '');
      for (let at = 0; at < steps.length; at += STEPS_PER_WRITE) {
        const lines = steps.slice(at, at + STEPS_PER_WRITE).map((step) => stepLine(step, steps[0]!.at));
        appendFileSync(file(STEPS_FILE), lines.join(''));
      }
      writeFileSync(file(FINDING_FILE), `${JSON.stringify(this.headOf(finding, record), undefined, 2)}\n`);
      const script = `#!/bin/sh\nexec ${this.command('"$(dirname -- "$0")"')} "$@"\n`;
      writeFileSync(file('replay.sh'), script, { mode: 0o755 });
      for (let at = Math.max(0, steps.length - DESCRIBED_STEPS); at < steps.length; at++) {
        const name = `messages/${String(at + 1).padStart(String(steps.length).length, '0')}.bin`;
        if (steps[at]!.bytes.length > 0) writeFileSync(file(name), steps[at]!.bytes);
      }
      writeFileSync(
        file('decode.txt'),
        describeFinding(finding, DESCRIBED_STEPS, codecsFor(plan), plan.encoding !== 'ber'),
      );
      writeFileSync(
        file('finding.pcapng'),
        captureOfSteps(plan, steps.slice(-CAPTURED_STEPS), addresses, this.epochOffset),
      );
      if (output) writeFileSync(file('output.txt'), output);
    } catch (error) {
      throw new UsageError(`cannot write ${directory}: ${reasonOf(error)}`);
    }
  }

  /** Never with --allow-remote: that is for whoever runs it to state. */
  private command(finding: string): string {
    const { target, transport, isEmbeddedTarget, fuzz } = this.plan;
    const commands = (['start', 'restart', 'health'] as const).flatMap((name) =>
      fuzz[name] ? [`--${name}`, fuzz[name]] : [],
    );
    const where = isEmbeddedTarget ? ['--transport', transport] : ['--target', formatUrl(target, transport)];
    return `mcstorm replay ${finding} ${shellLine([...where, ...this.flags, ...commands])}`;
  }

  private headOf({ failure, status, linger, steps, mids }: Finding, record: FindingRecord): FindingFile {
    const { seed, encoding, transport, gateways, fuzz } = this.plan;
    const { mid, version, profile, rootOctets } = gateways;
    const used = new Set(steps.map(({ gateway }) => gateway));
    return {
      formatVersion: FINDING_FORMAT_VERSION,
      toolVersion: VERSION,
      kind: failure.kind,
      status,
      description: failure.description,
      case: record.caseName ? { name: record.caseName, number: record.caseNumber } : null,
      seed,
      encoding,
      transport,
      settings: { mid, version, profile, rootOctets, hangAfter: fuzz.hangAfter, slowdown: fuzz.slowdown },
      lingerMs: linger,
      steps: steps.length,
      gateways: [...used].map((number) => ({ number, mid: formatMid(mids.get(number)!) })),
    };
  }
}
