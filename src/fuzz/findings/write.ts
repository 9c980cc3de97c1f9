import { appendFileSync, mkdirSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import type { WirePayload } from '../../capture/payload.js';
import { captureOf } from '../../capture/write/capture-writer.js';
import { asBuffer } from '../../h248/buffers.js';
import { encodingOf, type Codecs } from '../../h248/codecs.js';
import { DecodeError, EncodeError } from '../../h248/errors.js';
import { formatMid } from '../../h248/model/mid.js';
import { frameFor } from '../../net/links/framing.js';
import { formatUrl } from '../../net/url.js';
import { codecsFor, endSpecOf } from '../../profile/plan/link-plan.js';
import type { Plan } from '../../profile/plan/plan.js';
import { provisionOf } from '../../profile/provision/provision.js';
import type { FindingRecord } from '../../results/log/fuzz-records.js';
import type { Address } from '../../support/address.js';
import { counted, formatNumber } from '../../support/format.js';
import { VERSION } from '../../support/package-info.js';
import { printableLines, shellLine } from '../../support/printable.js';
import { reasonOf, UsageError } from '../../support/usage-error.js';
import { gatewaysIn, type FuzzStep } from '../step.js';
import { culpritOf, looseSignatureOf } from '../triage/signatures.js';
import type { FuzzFinding } from '../triage/triage.js';
import { FINDING_FILE, FINDING_FORMAT_VERSION, stepLine, STEPS_FILE, type FindingFile } from './format.js';

const SHOWN_BYTES = 4096;

function hexLines(bytes: Buffer): string {
  return (bytes.toString('hex').match(/.{1,64}/g) ?? []).map((line) => line.replace(/..(?!$)/g, '$& ')).join('\n');
}

function excerptOf(bytes: Uint8Array, isText: boolean, limit: number): string {
  const start = asBuffer(bytes).subarray(0, limit);
  const more = bytes.length > limit ? `\n... and ${counted(bytes.length - limit, 'more byte')}` : '';
  return (isText ? printableLines(start.toString('latin1')).trimEnd() : hexLines(start)) + more;
}

function readingOf(bytes: Uint8Array, codecs: Codecs, isText: boolean): string {
  let message;
  try {
    message = codecs[isText ? 'text' : 'ber'].decode(bytes);
    return isText ? '' : excerptOf(codecs.text.encode(message), true, SHOWN_BYTES);
  } catch (error) {
    if (error instanceof EncodeError) return excerptOf(Buffer.from(JSON.stringify(message)), true, SHOWN_BYTES);
    if (error instanceof DecodeError) return `It does not decode: ${printableLines(error.message)}`;
    throw error;
  }
}

function describeMessage(bytes: Uint8Array, codecs: Codecs, isText: boolean): string {
  return [excerptOf(bytes, isText, SHOWN_BYTES), readingOf(bytes, codecs, isText)].filter(Boolean).join('\n\n');
}

const ACTS = { message: 'sends', raw: 'writes, with no framing,', abort: 'aborts its link', close: 'closes its link' };

function describeStep(step: FuzzStep, number: number, start: number, codecs: Codecs, isText: boolean): string {
  const { kind, bytes, answers, reply } = step;
  const theirs = (title: string, message: Uint8Array | undefined): string[] =>
    message?.length ? [`-- ${title}`, describeMessage(message, codecs, encodingOf(message) !== 'ber')] : [];
  return [
    `== Step ${number}, at ${formatNumber(step.at - start)} ms: ${printableLines(step.name)}`,
    ...theirs('The target has asked', answers?.bytes),
    `-- Gateway ${step.gateway} ${ACTS[kind]}${bytes.length > 0 ? ` ${counted(bytes.length, 'byte')}` : ''}`,
    ...(kind === 'message' ? [describeMessage(bytes, codecs, isText)] : []),
    ...(kind === 'raw' ? [excerptOf(bytes, false, SHOWN_BYTES)] : []),
    ...theirs('The target replies', reply),
  ].join('\n');
}

const STATUSES = {
  confirmed: 'These steps made the target fail again, after a fresh start if it can be restarted.',
  flaky: 'The failure did not recur on a freshly started target. These are the steps that came before it.',
  'short-history':
    'The history is too short to bring the failure back: these are only the last steps. Raise fuzz.history, and run again.',
  unconfirmed: 'The target was not restarted, so no case is blamed. These are the steps that came before the failure.',
};

function describeFinding(
  { failure, status, steps }: FuzzFinding,
  shown: number,
  codecs: Codecs,
  isText: boolean,
): string {
  const first = Math.max(0, steps.length - shown);
  const head = [
    `${failure.kind}: ${printableLines(failure.description)}.`,
    STATUSES[status],
    ...(first > 0 ? [`Only the last ${shown} of ${counted(steps.length, 'step')} are shown.`] : []),
  ];
  const body = steps
    .slice(first)
    .map((step, index) => describeStep(step, first + index + 1, steps[0]!.at, codecs, isText));
  return `${[head.join('\n'), ...body].join('\n\n')}\n`;
}

function payloadsOf(plan: Plan, step: FuzzStep, local: Address, time: number): WirePayload[] {
  const { transport, target } = plan;
  const { kind, bytes, answers, reply } = step;
  const { routingContext } = provisionOf(plan, step.gateway);
  const framed = (message: Uint8Array | undefined, source: Address, destination: Address): WirePayload[] => {
    if (!message || (message.length === 0 && source === target)) return [];
    const spec = endSpecOf(plan, { local: source, routingContext });
    return [{ transport, source, destination, time, bytes: frameFor(spec, message, destination) }];
  };
  return [
    ...framed(answers?.bytes, target, local),
    ...(kind === 'message' ? framed(bytes, local, target) : []),
    ...(kind === 'raw' ? [{ transport, source: local, destination: target, time, bytes }] : []),
    ...framed(reply, target, local),
  ];
}

/** Captures each step between the request that it answers and the reply to it, all with the step's time. */
function captureOfSteps(
  plan: Plan,
  steps: readonly FuzzStep[],
  addresses: ReadonlyMap<number, Address>,
  epochOffset: number,
): Buffer {
  return captureOf(
    steps.flatMap((step) => payloadsOf(plan, step, addresses.get(step.gateway)!, step.at + epochOffset)),
  );
}

/** Only steps.jsonl has all of a long history. The other files have its end. */
const DESCRIBED_STEPS = 128;
const CAPTURED_STEPS = 5000;
const STEPS_PER_WRITE = 1000;
const EXCERPT_BYTES = 400;

export class FindingWriter {
  private corpusSize = 0;

  constructor(
    private readonly directory: string,
    private readonly plan: Plan,
    private readonly flags: readonly string[],
    private readonly epochOffset: number,
  ) {}

  recordOf(finding: FuzzFinding, signature: string, known: boolean, atMs: number): FindingRecord {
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
      known,
    };
  }

  write(finding: FuzzFinding, record: FindingRecord): void {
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

  addToCorpus(messages: readonly Uint8Array[]): void {
    const directory = join(this.directory, 'corpus');
    try {
      if (messages.length > 0) mkdirSync(directory, { recursive: true });
      for (const bytes of messages)
        writeFileSync(join(directory, `${String(++this.corpusSize).padStart(6, '0')}.bin`), bytes);
    } catch (error) {
      throw new UsageError(`cannot write ${directory}: ${reasonOf(error)}`);
    }
  }

  /** The command never has --allow-remote, which whoever runs it must state. */
  private command(finding: string): string {
    const { target, transport, isEmbeddedTarget, fuzz } = this.plan;
    const commands = (['start', 'restart', 'health'] as const).flatMap((name) =>
      fuzz[name] ? [`--${name}`, fuzz[name]] : [],
    );
    const logs = fuzz.logs.flatMap((path) => ['--log', resolve(path)]);
    const where = isEmbeddedTarget ? ['--transport', transport] : ['--target', formatUrl(target, transport)];
    return `mcstorm replay ${finding} ${shellLine([...where, ...this.flags, ...commands, ...logs])}`;
  }

  private headOf(finding: FuzzFinding, record: FindingRecord): FindingFile {
    const { failure, status, linger, steps, mids } = finding;
    const { seed, encoding, transport, gateways, fuzz } = this.plan;
    const { mid, version, profile, rootOctets } = gateways;
    const used = gatewaysIn(steps);
    return {
      formatVersion: FINDING_FORMAT_VERSION,
      toolVersion: VERSION,
      kind: failure.kind,
      status,
      description: failure.description,
      signature: record.signature,
      looseSignature: looseSignatureOf(finding),
      resource: failure.resource,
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
