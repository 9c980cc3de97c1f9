import type { Mid } from '../h248/model/mid.js';
import type { Script } from '../mc/script.js';
import { TRAITS } from '../net/transport.js';
import { shiftId } from './ids.js';
import type { Failure } from './judge/failure.js';
import { restraintFor, type Judge } from './judge/judge.js';
import { weightOf } from './judge/window.js';
import { Player } from './player.js';
import { withAnsweredId, withMid, withShiftedIds } from './renumber.js';
import type { Restraint } from './restraint.js';
import type { Session } from './session.js';
import { CONNECT_WITHIN_MS } from './station.js';
import type { Step } from './step.js';

/** Steps, and the MIDs that their gateways had. */
export interface Recording {
  readonly steps: readonly Step[];
  readonly mids: ReadonlyMap<number, Mid>;
}

export interface PlaybackOptions {
  /** Send the bytes as they are, but for the ids of the target's requests. */
  readonly isVerbatim?: boolean;
  /** How long after the last step a failure is waited for. */
  readonly linger: number;
}

/** The target's requests are kept unanswered for replies up to this many steps ahead. */
const LOOK_AHEAD = 4096;
/** A request may come later than it did by this share of the judge's patience. That halves with each one that does not come. */
const SLACK_SHARE = 0.2;
/** Nor is one waited for longer than this many times the patience. */
const MAX_DELAY_FACTOR = 4;
const MAX_SENDS = 5;
/** In a long history only the last steps get such care: a step that never drew a reply may have been lost. */
const CAREFUL_STEPS = 256;

/** Sends a recording again, under the same judge as it was first sent. A probe goes between the steps of one gateway. */
export class Playback {
  private readonly session: Session;
  private readonly restraint: Restraint;
  private readonly players = new Map<number, Player>();
  private readonly shift: number;
  /** The gateways that have sent in this round. */
  private readonly round = new Set<Player>();
  private load = 0;
  private announced = 0;
  private slack: number;

  constructor(
    private readonly judge: Judge,
    private readonly recording: Recording,
    private readonly options: PlaybackOptions,
  ) {
    const session = (this.session = judge.session);
    this.restraint = restraintFor(judge);
    this.slack = SLACK_SHARE * judge.patience;
    this.shift = options.isVerbatim ? 0 : 1 + Math.floor(session.random() * 2 ** 26);
    for (const number of recording.mids.keys()) {
      const station = session.stations.get(number);
      if (station) this.players.set(number, new Player(station, session.history));
    }
  }

  *run(): Script<Failure | undefined> {
    const { steps } = this.recording;
    for (const [index, step] of steps.entries()) {
      this.announce(Math.min(steps.length, index + LOOK_AHEAD));
      const player = this.players.get(step.gateway)!;
      const isCareful = steps.length - index <= CAREFUL_STEPS;
      // Steps that went out together go out together again.
      const isNewTurn = step.at !== player.last?.stored.at;
      const isFull = this.load >= this.judge.window.size || this.round.has(player);
      const failure =
        (isNewTurn && isFull ? yield* this.endRound(isCareful) : undefined) ??
        (step.answers ? yield* this.awaitRequest(player, step, isCareful) : undefined);
      if (failure) return failure;
      this.send(player, step);
    }
    const failure = yield* this.endRound(true);
    for (const player of this.players.values()) for (const answer of player.held.splice(0)) player.answer(answer);
    return failure ?? (yield* this.judge.conclude(this.options.linger));
  }

  private announce(until: number): void {
    for (; this.announced < until; this.announced++) {
      const { answers, gateway } = this.recording.steps[this.announced]!;
      const { upcoming, requests } = this.players.get(gateway)!;
      if (answers && !requests.has(answers.id) && !upcoming.some(({ id }) => id === answers.id)) upcoming.push(answers);
    }
  }

  private *awaitRequest(player: Player, { answers }: Step, isCareful: boolean): Script<Failure | undefined> {
    const { session, judge } = this;
    const { requests, held, upcoming } = player;
    if (requests.has(answers!.id)) return undefined;
    const isThere = (): boolean => player.indexOfHeld(answers!) >= 0;
    const failure = isThere() ? undefined : yield* this.endRound(isCareful);
    const dueAt = player.dueAt(answers!, MAX_DELAY_FACTOR * judge.patience) + this.slack;
    if (!failure && !isThere() && dueAt > session.now) {
      yield* session.until(() => isThere() || judge.crash() !== undefined, dueAt - session.now);
      this.slack = isThere() ? Math.min(1.1 * this.slack + 1, SLACK_SHARE * judge.patience) : this.slack / 2;
    }
    const fresh = isThere() ? held.splice(player.indexOfHeld(answers!), 1)[0]!.request : undefined;
    requests.set(answers!.id, fresh ?? answers!);
    if (answers!.bytes && fresh?.bytes) player.chosen.learn(answers!.bytes, fresh.bytes);
    upcoming.shift();
    return failure;
  }

  private send(player: Player, stored: Step): void {
    const { session, shift } = this;
    const { station } = player;
    const { codec } = station;
    const answers = stored.answers && player.requests.get(stored.answers.id);
    let { bytes } = stored;
    if (stored.role === 'boot') player.chosen.clear();
    if (!this.options.isVerbatim) {
      if (stored.kind === 'message') bytes = player.chosen.apply(bytes);
      const mid = this.recording.mids.get(stored.gateway)!;
      bytes = withMid(codec, withShiftedIds(codec, bytes, shift), mid, station.mid, stored.kind === 'raw');
    }
    if (answers) bytes = withAnsweredId(codec, bytes, shiftId(stored.answers.id, shift), answers.id);
    // A mutated MID may by chance be one that a watcher has now.
    if (stored.kind === 'message' && this.restraint.impersonates(bytes, station.mid)) return;
    const id = stored.id === undefined ? undefined : shiftId(stored.id, shift);
    const isSameTurn = stored.at === player.last?.stored.at;
    const at = isSameTurn ? player.last!.sent.at : Math.max(session.now, (player.last?.sent.at ?? 0) + 0.001);
    const sent: Step = { ...stored, bytes, id, answers, at, reply: undefined };
    player.last = { stored, sent, place: session.perform(station, sent), isAnswered: false };
    if (!answers) player.causes[stored.role === 'boot' ? 'boot' : 'request'] = player.last;
    this.round.add(player);
    this.load += weightOf(bytes);
  }

  /** A step that was lost on the way is sent again. */
  private *endRound(isCareful: boolean): Script<Failure | undefined> {
    const { judge, session, load } = this;
    const players = [...this.round];
    this.round.clear();
    this.load = 0;
    if (players.length === 0) return undefined;
    const isUp = ({ station, last }: Player): boolean => station.isUp || last!.sent.bytes.length === 0;
    const isAwaited = ({ last }: Player): boolean => last!.stored.reply !== undefined && !last!.isAnswered;
    if (isCareful) yield* session.until(() => players.every(isUp) || judge.crash() !== undefined, CONNECT_WITHIN_MS);
    for (let sends = 1; ; sends++) {
      const failure = yield* judge.barrier(sends === 1 ? load : 0);
      if (failure) return failure;
      const patience = isCareful ? 2 * judge.window.timeout + 20 : judge.window.timeout;
      if (players.some(isAwaited)) yield* session.until(() => !players.some(isAwaited), patience);
      const mayBeLost = (player: Player): boolean =>
        isAwaited(player)
          ? sends === 1 || judge.habits.hasLoss
          : isCareful && judge.habits.hasLoss && sends < 3 && !player.last!.isAnswered;
      const lost = !TRAITS[session.plan.transport].isReliable && sends < MAX_SENDS ? players.filter(mayBeLost) : [];
      if (lost.length === 0) return undefined;
      for (const { station, last } of lost) station.perform(last!.sent);
    }
  }
}
