import type { TransactionReply } from '../../h248/model/message.js';
import type { Answer } from '../gateway/model.js';
import type { RawGateway, RawListener } from '../gateway/raw-gateway.js';
import type { History } from '../history.js';
import type { Answered, FuzzStep } from '../step.js';
import { ChosenIds } from './chosen-ids.js';

interface Played {
  readonly stored: FuzzStep;
  readonly sent: FuzzStep;
  /** In the history. */
  readonly place: number;
  isAnswered: boolean;
}

/** One gateway of a playback. It answers rightly every request that no step is going to answer. */
export class ReplayGateway implements RawListener {
  /** The steps ahead that are the first to answer a request. */
  readonly upcoming: Answered[] = [];
  readonly held: Answer[] = [];
  /** By the id that each had in the recording. */
  readonly requests = new Map<number, Answered>();
  last: Played | undefined = undefined;
  /** What may have set off a request of the target's: its last boot, and its last other request. */
  readonly causes: { boot?: Played; request?: Played } = {};
  readonly chosen: ChosenIds;

  constructor(
    readonly raw: RawGateway,
    private readonly history: History,
  ) {
    this.chosen = new ChosenIds(raw.codec);
    raw.listener = this;
  }

  replied({ id }: TransactionReply, bytes: Uint8Array): void {
    const sent = this.last?.sent;
    if (sent && (sent.id === id || sent.role === 'case')) this.record(bytes);
  }

  refused(_error: unknown, bytes: Uint8Array): void {
    this.record(bytes);
  }

  undecodable(_fault: unknown, bytes: Uint8Array): void {
    this.record(bytes);
  }

  asked(answer: Answer): void {
    const { id, procedure } = answer.request;
    if (this.held.some(({ request }) => request.id === id)) return;
    const wanted = this.upcoming.filter((each) => each.procedure === procedure).length;
    if (wanted === 0 || answer.isRepeat) return this.answer(answer);
    const alike = this.held.filter(({ request }) => request.procedure === procedure);
    if (alike.length >= wanted) this.answer(this.held.splice(this.held.indexOf(alike[0]!), 1)[0]!);
    this.held.push(answer);
  }

  /** The recording has the Notifies that matter. */
  prompted(): void {}

  /** When a request should come if it takes as long as it did. Long ago, if the gateway has sent nothing. */
  dueAt({ at }: Answered, maxDelay: number): number {
    const due = ({ stored, sent }: Played): number => sent.at + Math.min(Math.max(0, at - stored.at), maxDelay);
    return Math.max(...Object.values(this.causes).map(due));
  }

  indexOfHeld({ procedure }: Answered): number {
    return this.held.findIndex(({ request }) => request.procedure === procedure);
  }

  answer({ reply, version }: Answer): void {
    this.raw.send(this.raw.message([reply], version));
  }

  private record(reply: Uint8Array): void {
    const { last } = this;
    if (!last || last.isAnswered) return;
    last.isAnswered = true;
    this.history.addReply(last.place, reply);
  }
}
