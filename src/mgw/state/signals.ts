// Signals last as long as real ones would, and then complete (H.248.1 7.1.11). No media is sent.
import { append } from '../../h248/append.js';
import type { CompletionReason, Signal, SignalRequest } from '../../h248/model/events.js';
import type { Parameter } from '../../h248/model/values.js';
import { parameter } from '../../mc/parameters.js';
import type { TransactionLayer } from '../../transaction/layer.js';
import { UNSCHEDULED, type Timer } from '../../transaction/timers.js';
import type { Termination } from './termination.js';

export interface SignalOwner {
  readonly layer: TransactionLayer;
  detect(termination: Termination, name: string, parameters: Parameter[], now: number): void;
}

const METHODS: Partial<Record<CompletionReason, string>> = {
  onTimeOut: 'TO',
  onInterruptByEvent: 'EV',
  onInterruptByNewSignalDescr: 'SD',
};

const BRIEF_MS = 100;
/** How long a timeout signal lasts when the MSC Server gives no duration. */
const PROVISIONED_MS: [RegExp, number][] = [
  [/^an\//, 2000],
  [/^ct\/ct$/, 500],
  [/^ct\/rsp$/, Infinity],
  [/^b?cg\/|^tonegen\/|^al\/ri$/, 30_000],
];

/** The event that reports how a test or negotiation came out. */
const OUTCOMES = new Map([
  ['ct/ct', ['ct/cmp', 'res', 'success'] as const],
  ['threegcsd/actprot', ['threegcsd/protres', 'result', 'Success'] as const],
]);

function lengthOf({ name, type, duration }: Signal): number {
  const provisioned = PROVISIONED_MS.find(([names]) => names.test(name))?.[1] ?? BRIEF_MS;
  if (type === 'onOff' || (type === undefined && provisioned === Infinity)) return Infinity;
  if (type === 'brief') return BRIEF_MS;
  // Durations are in hundredths of a second. A completion can restart the signal, so even the shortest must take time.
  return duration === undefined ? provisioned : 10 * Math.max(duration, 1);
}

/** A signal that is playing, or a list of signals that play in turn. */
export class Playing implements Timer {
  slot = UNSCHEDULED;
  private index = 0;

  constructor(
    private readonly gateway: SignalOwner,
    private readonly termination: Termination,
    readonly signals: Signal[],
    readonly listId: number | undefined,
  ) {}

  get signal(): Signal {
    return this.signals[this.index]!;
  }

  start(now: number): void {
    const length = lengthOf(this.signal);
    if (length < Infinity) this.gateway.layer.timers.schedule(this, now + length);
  }

  expire(now: number): void {
    const { gateway, termination, signal } = this;
    if (++this.index < this.signals.length) this.start(now + 10 * (signal.intersignalDelay ?? 0));
    else termination.playing = termination.playing.filter((other) => other !== this);
    this.report(signal, 'onTimeOut', now);
    const outcome = OUTCOMES.get(signal.name);
    if (outcome) gateway.detect(termination, outcome[0], [parameter(outcome[1], outcome[2])], now);
  }

  interrupt(reason: CompletionReason, now: number): void {
    this.gateway.layer.timers.cancel(this);
    this.report(this.signal, reason, now);
  }

  private report(signal: Signal, reason: CompletionReason, now: number): void {
    if (!signal.notifyCompletion?.includes(reason)) return;
    const parameters = [parameter('SigID', signal.name), parameter('Meth', METHODS[reason] ?? 'NC')];
    if (this.listId !== undefined) parameters.push(parameter('SLID', String(this.listId)));
    this.gateway.detect(this.termination, 'g/sc', parameters, now);
  }
}

export function interruptSignals(
  termination: Termination,
  reason: CompletionReason,
  now: number,
  spared: Playing[] = [],
): void {
  if (termination.playing.length === 0) return;
  const stopped = termination.playing.filter((playing) => !spared.includes(playing));
  termination.playing = spared;
  for (const playing of stopped) playing.interrupt(reason, now);
}

function continues(playing: Playing, request: SignalRequest): boolean {
  if (request.kind === 'signalList') return request.id === playing.listId;
  return request.keepActive === true && playing.listId === undefined && request.name === playing.signal.name;
}

/** A new Signals descriptor stops what is playing, except for a signal that it keeps active and a list that it names again. */
export function playSignals(
  gateway: SignalOwner,
  termination: Termination,
  requests: SignalRequest[],
  now: number,
): void {
  const kept = termination.playing.filter((playing) => requests.some((request) => continues(playing, request)));
  interruptSignals(termination, 'onInterruptByNewSignalDescr', now, [...kept]);
  for (const request of requests) {
    const signals = request.kind === 'signal' ? [request] : request.signals;
    if (signals.length === 0 || kept.some((playing) => continues(playing, request))) continue;
    const playing = new Playing(gateway, termination, signals, request.kind === 'signalList' ? request.id : undefined);
    termination.playing = append(termination.playing, playing);
    playing.start(now);
  }
}
