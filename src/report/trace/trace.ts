// Gives the ladder of a capture, or of the failures that a run has sampled.
import { existsSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { decodeFile, type Decoded } from '../../capture/read/decode-file.js';
import { olderHalfOf } from '../../capture/record/capture-file.js';
import { CODECS, type Codecs } from '../../h248/codecs.js';
import type { Message } from '../../h248/model/message.js';
import { formatMid } from '../../h248/model/mid.js';
import { loadProfile } from '../../profile/load-profile.js';
import { codecsFor } from '../../profile/plan/link-plan.js';
import { openRun, readRun } from '../../results/log/read-run.js';
import { CAPTURE_FILE, type FailureRecord, type WireMessage } from '../../results/log/records.js';
import { failuresIn, readable, type SampledFailure } from '../../results/totals/failure-sample.js';
import { stepOf, stepsOfFailure, type TraceStep } from './ladder.js';
import {
  endsOf,
  hasTransaction,
  isNamed,
  MessageFilter,
  namesContext,
  remember,
  type FilterConditions,
} from './message-filter.js';

export interface TraceOptions extends FilterConditions {
  /** Shows the sampled failures of a run even if it has a capture. */
  failures?: boolean;
  /** The profile whose packages and termination names decode a capture. A run has its own. */
  profile?: string;
  signal?: AbortSignal;
}

/** A `failure` comes before its steps. A `remark` tells of damage in a capture, or of where the steps are from. */
export type TraceItem =
  | { kind: 'step'; step: TraceStep; part?: WireMessage['part'] }
  | { kind: 'failure'; failure: SampledFailure }
  | { kind: 'remark'; text: string };

type Captured = Decoded & { kind: 'message' };

/** The sides and MIDs are learnt from this many messages before the first arrow is drawn. */
const LOOK_AHEAD = 5000;
const MSC_PORTS = [2944, 2945, 2905];

/** Says whether a gateway sent this message, if its commands tell. */
function isFromGateway({ transactions = [] }: Message): boolean | undefined {
  for (const transaction of transactions) {
    for (const command of 'actions' in transaction ? (transaction.actions?.[0]?.commands ?? []) : []) {
      // Both sides send ServiceChange, but only a gateway that registers offers a version or a profile.
      const services = command.kind === 'serviceChange' ? command.services : undefined;
      if (command.kind === 'serviceChange' && !(services?.version ?? services?.profile)) continue;
      return (command.kind === 'notify' || command.kind === 'serviceChange') === (transaction.kind === 'request');
    }
  }
  return undefined;
}

/** Learns which end of each association is the gateway, and the MID that each end uses. */
class Sides {
  private readonly gatewayEnds = new Map<string, { end: string; isCertain: boolean }>();
  private readonly mids = new Map<string, string>();

  of({ message, captured }: Captured): Pick<TraceStep, 'gateway' | 'from'> {
    const [from, to] = endsOf(captured);
    const mid = formatMid(message.mid);
    const told = isFromGateway(message);
    if (!from) return { gateway: told === false ? '' : mid, from: told === false ? 'msc' : 'mgw' };
    const key = [from, to].sort().join(' ');
    let known = this.gatewayEnds.get(key);
    if (!known || (!known.isCertain && told !== undefined)) {
      const isGateway =
        told ?? (MSC_PORTS.includes(captured!.destination!.port) || !MSC_PORTS.includes(captured!.source!.port));
      remember(this.gatewayEnds, key, (known = { end: isGateway ? from : to, isCertain: told !== undefined }));
    }
    if (known.end !== from) return { gateway: this.mids.get(to) ?? to, from: 'msc' };
    if (this.mids.get(from) !== mid) remember(this.mids, from, mid);
    return { gateway: mid, from: 'mgw' };
  }
}

/** Times count from `startedAt`, in milliseconds since 1970, or else from the first message. */
async function* traceCapture(
  paths: string[],
  codecs: Codecs,
  options: TraceOptions,
  startedAt?: number,
): AsyncGenerator<TraceItem, void> {
  const { signal } = options;
  const [sides, filter] = [new Sides(), new MessageFilter<Captured>(options)];
  let seen = 0;
  for await (const decoded of decodeFile(paths[0]!, { codecs, signal })) {
    if (decoded.kind === 'message') sides.of(decoded);
    if (++seen === LOOK_AHEAD) break;
  }
  let first =
    startedAt === undefined
      ? undefined
      : { seconds: Math.floor(startedAt / 1000), nanoseconds: 1e6 * (startedAt % 1000) };
  for (const path of paths) {
    for await (const decoded of decodeFile(path, { codecs, signal })) {
      if (decoded.kind !== 'message') {
        if (decoded.kind === 'fault') yield { kind: 'remark', text: decoded.text };
        continue;
      }
      first ??= decoded.captured?.time;
      for (const item of filter.add(decoded)) {
        const { time, bytes = codecs.compact.encode(item.message) } = item.captured ?? {};
        const micros =
          time && first && 1e6 * (time.seconds - first.seconds) + (time.nanoseconds - first.nanoseconds) / 1000;
        const place = { atSeconds: micros === undefined ? null : Math.round(micros) / 1e6, ...sides.of(item) };
        yield { kind: 'step', step: stepOf(place, new Uint8Array(bytes), item.message, codecs) };
      }
    }
  }
}

function isWanted({ mid, messages }: FailureRecord, conditions: FilterConditions, codecs: Codecs): boolean {
  const { gateway, transaction, context } = conditions;
  const decoded = messages.flatMap(({ bytes }) => readable(bytes, codecs) ?? []);
  return (
    (gateway === undefined || isNamed(mid, gateway)) &&
    (transaction === undefined || decoded.some((message) => hasTransaction(message, transaction))) &&
    (context === undefined ||
      decoded.some(({ transactions }) => transactions?.some((each) => namesContext(each, context))))
  );
}

async function* traceFailures(path: string, options: TraceOptions): AsyncGenerator<TraceItem, void> {
  const { failures: sample, plan } = await readRun(path, { signal: options.signal });
  const [codecs, failures] = [codecsFor(plan), failuresIn(sample, plan)];
  for (const [index, record] of sample.records().entries()) {
    if (!isWanted(record, options, codecs)) continue;
    yield { kind: 'failure', failure: failures[index]! };
    for (const [at, step] of stepsOfFailure(record, plan.role, codecs).entries())
      yield { kind: 'step', step: { ...step, failure: index }, part: record.messages[at]!.part };
  }
}

/** `path` is a capture, a run's directory or its run.pb. A run's capture is used if it has anything that is wanted. */
export async function* traceOf(path: string, options: TraceOptions): AsyncGenerator<TraceItem, void> {
  const isDirectory = existsSync(path) && statSync(path).isDirectory();
  if (!isDirectory && !path.endsWith('.pb')) {
    const { profile } = options;
    return yield* traceCapture([path], profile === undefined ? CODECS : codecsFor(loadProfile(profile, 1)), options);
  }
  const { log, header, plan } = openRun(path);
  log.close();
  const capture = join(path, CAPTURE_FILE);
  const captures = isDirectory && !options.failures ? [olderHalfOf(capture), capture].filter(existsSync) : [];
  if (captures.length > 0) {
    let hasSteps = false;
    for await (const item of traceCapture(captures, codecsFor(plan), options, header.startedAt)) {
      hasSteps ||= item.kind === 'step';
      yield item;
    }
    if (hasSteps) return;
    yield { kind: 'remark', text: `${capture} has no such message, so the sampled failures are searched` };
  }
  yield* traceFailures(path, options);
}
