import type { ActionReply, ActionRequest } from '../../h248/model/message.js';
import type { ErrorDescriptor } from '../../h248/model/values.js';
import type { Case } from '../../mutate/case.js';
import type { CoverageCount } from '../../results/log/fuzz-records.js';
import type { Measurement } from '../../transaction/measurement.js';
import { startsCall } from '../procedures.js';
import { spellName, type Answered, type LiveStep } from '../step.js';
import type { Answer } from './raw-gateway.js';
import { kindOfReply } from './states.js';

export class Sent {
  isAnswered = false;
  measurement: Measurement | undefined = undefined;
  mutated: Case | undefined = undefined;
  error: ErrorDescriptor | undefined = undefined;
  hasNewEdges = false;
  /** The actions of the reply, unless the request was mutated. */
  actions: ActionReply[] | undefined = undefined;

  constructor(
    readonly step: LiveStep,
    /** The step's place in the history. */
    readonly place: number,
    readonly rows: CoverageCount[] | undefined,
    /** The earlier request with the same id, whose reply this step must get again. */
    readonly original: Sent | undefined,
  ) {}

  /** The kind of reply that a step without a mutation got. */
  get outcome(): string {
    return kindOfReply(this.actions, this.error);
  }

  measure(error: ErrorDescriptor | undefined, now: number): void {
    if (error) this.measurement?.rejected(error, now, true);
    else this.measurement?.answered(now);
    this.measurement = undefined;
  }

  giveUp(): void {
    this.measurement?.timedOut(true);
    this.measurement = undefined;
  }
}

// A whole reply or a Pending after a segment brings down Erlang/OTP's megaco, so it is harsh. That stack decodes in
// parallel, so a segment can also overtake a reply that was sent just before it.

/** The target may retransmit a request seconds after its broken segments. */
const MAX_SEGMENTED = 1024;
/** After this long, the target should be done with a valid reply. */
const SETTLES_MS = 100;

/** Tracks the requests that one gateway has answered, and what else may be sent with their ids. */
export class AnswerLog {
  last: Answered | undefined = undefined;
  private readonly segmented = new Set<number>();
  private settling: LiveStep | undefined = undefined;
  private settled: LiveStep | undefined = undefined;

  constructor(private readonly allowsHarsh: boolean) {}

  /** Notes that a request is being answered. Returns false if it has had a segment, and so must get no other answer. */
  admits(request: Answered): boolean {
    if (this.segmented.has(request.id)) return false;
    this.last = request;
    return true;
  }

  /** Returns a request that has had its reply, and may now get segments. */
  finished(now: number): Answered | undefined {
    if (this.allowsHarsh) return this.last;
    this.settle(now);
    return this.settled?.answers;
  }

  record(step: LiveStep, { id }: Answered): void {
    if (this.allowsHarsh) return;
    this.settle(step.at);
    if (this.settled?.answers!.id === id) this.settled = undefined;
    if (this.settling?.answers!.id === id) this.settling = undefined;
    if (step.role === 'valid') this.settling ??= step;
    else if (/segment/i.test(spellName(step.name))) this.leaveAlone(id);
  }

  private settle(now: number): void {
    if (!this.settling || now - this.settling.at < SETTLES_MS) return;
    this.settled = this.settling;
    this.settling = undefined;
  }

  private leaveAlone(id: number): void {
    if (this.last?.id === id) this.last = undefined;
    if (this.segmented.add(id).size > MAX_SEGMENTED) this.segmented.delete(this.segmented.values().next().value!);
  }
}

const MAX_WAITING = 64;

/** Replies and Notifies wait here for the gateway's turn, since flow control covers them too. */
export class WaitingMessages {
  /** The first answer that this accepts is held back, and is then `open`. */
  holds: ((answer: Answer) => boolean) | undefined = undefined;
  /** A request then gets an answer only if the target repeats it. */
  isDiscarding = false;
  private waiting: (Answer | ActionRequest[])[] = [];

  get open(): Answer | undefined {
    const { holds } = this;
    return holds && this.waiting.find((each): each is Answer => !Array.isArray(each) && !each.isRepeat && holds(each));
  }

  add(item: Answer | ActionRequest[]): void {
    // The target repeats a request while its answer is held back.
    const isRepeat = !Array.isArray(item) && item.isRepeat;
    const isUnwanted = isRepeat ? item.request === this.open?.request : this.isDiscarding;
    if (this.waiting.length < MAX_WAITING && !isUnwanted) this.waiting.push(item);
  }

  take(): Answer | ActionRequest[] | undefined {
    const { waiting } = this;
    return this.holds && waiting[0] === this.open ? waiting.splice(1, 1)[0] : waiting.shift();
  }

  /** Drops the answers to new calls, unless they are held. A target that still wants such a call asks again. */
  dropCalls(): void {
    const isCall = (item: Answer | ActionRequest[]): boolean =>
      !Array.isArray(item) && startsCall(item.request.procedure) && !this.holds?.(item);
    if (this.waiting.some(isCall)) this.waiting = this.waiting.filter((item) => !isCall(item));
  }

  takeOpen(): Answer | undefined {
    const { open, waiting } = this;
    if (open) waiting.splice(waiting.indexOf(open), 1);
    return open;
  }
}
