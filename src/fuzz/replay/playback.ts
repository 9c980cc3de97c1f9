import { CHOOSE_CONTEXT, type TransactionReply, type TransactionRequest } from '../../h248/model/message.js';
import type { Mid } from '../../h248/model/mid.js';
import type { Script } from '../../mc/script.js';
import { entryOf } from '../../support/maps.js';
import type { CaseFilter } from '../cases/case-filter.js';
import { shiftId } from '../gateway/ids.js';
import { CONNECT_WITHIN_MS, type Answer, type RawGateway, type RawListener } from '../gateway/raw-gateway.js';
import type { Failure } from '../health/examine.js';
import { filterFor, type HealthCheck } from '../health/health-check.js';
import { weightOf } from '../health/window.js';
import type { History } from '../history.js';
import { startsCall } from '../procedures.js';
import type { FuzzSession } from '../session.js';
import { CALL, type Answered, type Borrowed, type FuzzStep } from '../step.js';
import { decoded } from '../wire-form.js';
import { borrowedBy, ChosenIds, plus, withAnsweredId, withMid, withShiftedIds } from './renumber.js';

interface Played {
  readonly stored: FuzzStep;
  readonly sent: FuzzStep;
  readonly place: number;
  isAnswered: boolean;
}

const FIRST_OTHER_CONTEXT = 1 << 24;

/** One gateway of a playback. It correctly answers each request that no stored step will answer. */
class ReplayGateway implements RawListener {
  /** The stored requests that later steps will answer. */
  readonly upcoming: Answered[] = [];
  readonly held: Answer[] = [];
  /** The target's requests, by their ids in the recording. */
  readonly requests = new Map<number, Answered>();
  /** The requests whose ids are in use, and that no step has answered yet. Their repeats get no answer either. */
  readonly unanswered = new Set<number>();
  last: Played | undefined = undefined;
  /** The last boot and the last other request. Either may have caused a request from the target. */
  readonly causes: { boot?: Played; request?: Played } = {};
  readonly chosen: ChosenIds;
  private readonly keys = new WeakMap<Answered, string>();

  constructor(
    readonly raw: RawGateway,
    private readonly history: History,
    /** The recording follows calls, so a request must also be in the same context as the stored one. */
    private readonly followsCalls: boolean,
  ) {
    // The contexts of calls that the recording does not have must differ from those that it has.
    if (followsCalls) raw.model.connections.lastContextId = FIRST_OTHER_CONTEXT;
    this.chosen = new ChosenIds(raw.codec);
    raw.listener = this;
  }

  reset(): void {
    this.upcoming.length = 0;
    this.requests.clear();
    this.unanswered.clear();
    this.last = undefined;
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
    const { id } = answer.request;
    const key = this.keyOf(answer.request);
    if (this.unanswered.has(id) || this.held.some(({ request }) => request.id === id)) return;
    const wanted = this.upcoming.filter((each) => this.keyOf(each) === key).length;
    if (wanted === 0 || answer.isRepeat) return this.answer(answer);
    const alike = this.held.filter(({ request }) => this.keyOf(request) === key);
    if (alike.length >= wanted) this.answer(this.held.splice(this.held.indexOf(alike[0]!), 1)[0]!);
    this.held.push(answer);
  }

  /** The recording already has the Notifies that matter. */
  prompted(): void {}

  /** Returns when a request is due if it takes as long as it did, or -Infinity if the gateway has sent nothing. */
  dueAt({ at }: Answered, maxDelay: number): number {
    const due = ({ stored, sent }: Played): number => sent.at + Math.min(Math.max(0, at - stored.at), maxDelay);
    return Math.max(...Object.values(this.causes).map(due));
  }

  /** Lists the calls that had begun when a step was sent, and that only a later step answers. */
  callsBefore({ at }: FuzzStep): Answered[] {
    return this.last ? this.upcoming.filter((request) => request.at <= at && startsCall(request.procedure)) : [];
  }

  /** Only a call's first Add comes when the target likes. */
  opensCall(request: Answered): boolean {
    const isKnown = this.followsCalls && request.bytes !== undefined;
    return startsCall(request.procedure) && (!isKnown || this.keyOf(request).endsWith(` ${CHOOSE_CONTEXT}`));
  }

  indexOfHeld(stored: Answered): number {
    return this.held.findIndex(({ request }) => this.keyOf(request) === this.keyOf(stored));
  }

  answer({ reply, version }: Answer): void {
    this.raw.send(this.raw.message([reply], version));
  }

  private keyOf(request: Answered): string {
    if (!this.followsCalls || !request.bytes) return request.procedure;
    return entryOf(this.keys, request, () => {
      const transactions = decoded(this.raw.codec, request.bytes!)?.transactions ?? [];
      const own = transactions.find((each) => each.kind === 'request' && each.id === request.id) as
        TransactionRequest | undefined;
      return `${request.procedure} ${own?.actions[0]?.contextId}`;
    });
  }

  private record(reply: Uint8Array): void {
    const { last } = this;
    if (!last || last.isAnswered) return;
    last.isAnswered = true;
    this.history.addReply(last.place, reply);
  }
}

export interface Recording {
  readonly steps: readonly FuzzStep[];
  readonly mids: ReadonlyMap<number, Mid>;
}

export interface PlaybackOptions {
  /** Sends the stored bytes unchanged, except for the ids of the target's requests. */
  readonly isVerbatim?: boolean;
  /** How long to wait for a failure after the last step. */
  readonly linger: number;
  /** Waits only briefly for the target's requests and replies, so that the steps can be repeated quickly. */
  readonly isHurried?: boolean;
}

/** A request from the target is held if a step within this many will answer it. */
const LOOK_AHEAD = 4096;
/** A request may be late by this share of the patience. Each request that never comes halves the allowance. */
const SLACK_SHARE = 0.2;
/** No wait for a request is longer than this many times the patience. */
const MAX_DELAY_FACTOR = 4;
/** The target makes calls when it likes, so the request that starts one may be this late. */
const CALL_SLACK_MS = 2000;
const HURRIED_WAIT_MS = 5;
const MAX_SENDS = 5;
/** Only this many last steps get longer waits, and are resent on a lossy link though they never had a reply. */
const CAREFUL_STEPS = 256;

/** Lists the requests that must have come before a step can be sent. */
function sourcesOf({ gateway, answers, borrowed }: FuzzStep): NonNullable<Borrowed['sources']> {
  return [...(borrowed?.sources ?? []), ...(answers ? [{ gateway, request: answers }] : [])];
}

/** Sends a recording again under a health check. A probe separates the steps of one gateway. */
export class Playback {
  private readonly session: FuzzSession;
  private readonly filter: CaseFilter;
  private readonly players = new Map<number, ReplayGateway>();
  private shift = 0;
  private readonly round = new Set<ReplayGateway>();
  private load = 0;
  private announced = 0;
  private slack: number;
  private callSlack: number;

  constructor(
    private readonly health: HealthCheck,
    private readonly recording: Recording,
    private readonly options: PlaybackOptions,
  ) {
    const session = (this.session = health.session);
    this.filter = filterFor(health);
    this.slack = SLACK_SHARE * health.patience;
    this.callSlack = Math.max(CALL_SLACK_MS, health.patience);
    const callers = new Set(recording.steps.filter(({ name }) => name.startsWith(CALL)).map(({ gateway }) => gateway));
    for (const number of recording.mids.keys()) {
      const raw = session.gateways.get(number);
      if (raw)
        this.players.set(number, new ReplayGateway(raw, session.history, callers.has(number) && !options.isHurried));
    }
  }

  *run(): Script<Failure | undefined> {
    return (yield* this.play()) ?? (yield* this.health.conclude(this.options.linger));
  }

  /** Sends all the steps, with new ids each time that it is called. */
  *play(): Script<Failure | undefined> {
    const { steps } = this.recording;
    const { isVerbatim, isHurried } = this.options;
    this.shift = isVerbatim ? 0 : 1 + Math.floor(this.session.random() * 2 ** 26);
    this.announced = 0;
    for (const player of this.players.values()) player.reset();
    for (const [index, step] of steps.entries()) {
      this.announce(Math.min(steps.length, index + LOOK_AHEAD));
      const player = this.players.get(step.gateway)!;
      const isCareful = !isHurried && steps.length - index <= CAREFUL_STEPS;
      // Steps that went out together go out together again.
      const isNewTurn = step.at !== player.last?.stored.at;
      // Where two gateways share something, the order of their steps matters.
      const isOrdered = isCareful && (step.borrowed ?? steps[index - 1]?.borrowed) !== undefined;
      const isFull = this.load >= this.health.window.size || this.round.has(player) || isOrdered;
      let failure = isNewTurn && isFull ? yield* this.endRound(isCareful) : undefined;
      for (const request of isCareful ? player.callsBefore(step) : [])
        failure ??= yield* this.awaitRequest(player, request, isCareful);
      for (const { gateway, request } of sourcesOf(step))
        failure ??= yield* this.awaitRequest(this.players.get(gateway)!, request, isCareful);
      if (failure) return failure;
      this.send(player, step);
    }
    const failure = yield* this.endRound(!isHurried);
    for (const player of this.players.values()) for (const answer of player.held.splice(0)) player.answer(answer);
    return failure;
  }

  private announce(until: number): void {
    for (; this.announced < until; this.announced++) {
      for (const { gateway, request } of sourcesOf(this.recording.steps[this.announced]!)) {
        const { upcoming, requests } = this.players.get(gateway)!;
        if (!requests.has(request.id) && !upcoming.some(({ id }) => id === request.id)) upcoming.push(request);
      }
    }
  }

  private *awaitRequest(player: ReplayGateway, stored: Answered, isCareful: boolean): Script<Failure | undefined> {
    const { session, health } = this;
    const { requests, held, upcoming } = player;
    if (requests.has(stored.id)) return undefined;
    const isThere = (): boolean => player.indexOfHeld(stored) >= 0;
    const failure = isThere() ? undefined : yield* this.endRound(isCareful);
    const isCall = isCareful && player.opensCall(stored);
    const dueAt = this.options.isHurried
      ? player.dueAt(stored, 0) + HURRIED_WAIT_MS
      : player.dueAt(stored, MAX_DELAY_FACTOR * health.patience) + Math.max(this.slack, isCall ? this.callSlack : 0);
    if (!failure && !isThere() && dueAt > session.now) {
      yield* session.until(() => isThere() || health.crash() !== undefined, dueAt - session.now);
      this.slack = isThere() ? Math.min(1.1 * this.slack + 1, SLACK_SHARE * health.patience) : this.slack / 2;
      if (isCall && !isThere()) this.callSlack /= 4;
    }
    const fresh = isThere() ? held.splice(player.indexOfHeld(stored), 1)[0]!.request : undefined;
    requests.set(stored.id, fresh ?? stored);
    if (fresh) player.unanswered.add(fresh.id);
    if (stored.bytes && fresh?.bytes) player.chosen.learn(stored.bytes, fresh.bytes);
    const place = upcoming.findIndex(({ id }) => id === stored.id);
    if (place >= 0) upcoming.splice(place, 1);
    return failure;
  }

  /** Returns the step as it is sent this time, with this session's MIDs and ids. */
  private renewed(player: ReplayGateway, stored: FuzzStep): FuzzStep {
    const { shift, players } = this;
    const { codec } = player.raw;
    const old = borrowedBy(stored);
    const answers = stored.answers && player.requests.get(stored.answers.id);
    const chosen = old?.sources ? new ChosenIds(codec) : player.chosen;
    const sources = old?.sources?.map(({ gateway, request }) => {
      const fresh = players.get(gateway)!.requests.get(request.id)!;
      if (request.bytes && fresh.bytes) chosen.learn(request.bytes, fresh.bytes);
      return { gateway, request: fresh };
    });
    let { bytes } = stored;
    if (!this.options.isVerbatim) {
      if (stored.kind === 'message') bytes = chosen.apply(bytes, old?.offsets);
      const owner = old?.midOf ?? stored.gateway;
      const [from, to] = [this.recording.mids.get(owner)!, players.get(owner)!.raw.mid];
      bytes = withMid(codec, withShiftedIds(codec, bytes, shift), from, to, stored.kind === 'raw');
    }
    const offset = old?.offsets?.transactionId ?? (answers && 0);
    const [before, now] = [stored.answers ?? old?.sources?.[0]?.request, answers ?? sources?.[0]?.request];
    if (offset !== undefined && before && now)
      bytes = withAnsweredId(codec, bytes, shiftId(plus(before.id, offset), shift), plus(now.id, offset));
    const id = stored.id === undefined ? undefined : shiftId(stored.id, shift);
    return { ...stored, bytes, id, answers, borrowed: old && { ...old, sources }, reply: undefined };
  }

  private send(player: ReplayGateway, stored: FuzzStep): void {
    const { session } = this;
    const { raw } = player;
    if (stored.role === 'boot') player.chosen.clear();
    const isSameTurn = stored.at === player.last?.stored.at;
    const at = isSameTurn ? player.last!.sent.at : Math.max(session.now, (player.last?.sent.at ?? 0) + 0.001);
    const sent = { ...this.renewed(player, stored), at };
    // A mutated MID may happen to be that of a probe gateway in this session.
    if (sent.kind === 'message' && this.filter.impersonates(sent.bytes, raw.mid)) return;
    player.last = { stored, sent, place: session.perform(raw, sent), isAnswered: false };
    if (sent.role === 'boot' && sent.id !== undefined) raw.boots(sent.id, at);
    if (sent.answers) player.unanswered.delete(sent.answers.id);
    else player.causes[stored.role === 'boot' ? 'boot' : 'request'] = player.last;
    this.round.add(player);
    this.load += weightOf(sent.bytes);
  }

  /** Waits for the probe, and resends the steps that may have been lost. */
  private *endRound(isCareful: boolean): Script<Failure | undefined> {
    const { health, session, load } = this;
    const players = [...this.round];
    this.round.clear();
    this.load = 0;
    if (players.length === 0) return undefined;
    const isUp = ({ raw, last }: ReplayGateway): boolean => raw.isUp || last!.sent.bytes.length === 0;
    const isAwaited = ({ last }: ReplayGateway): boolean => last!.stored.reply !== undefined && !last!.isAnswered;
    if (isCareful) yield* session.until(() => players.every(isUp) || health.crash() !== undefined, CONNECT_WITHIN_MS);
    for (let sends = 1; ; sends++) {
      const failure = yield* health.barrier(sends === 1 ? load : 0);
      if (failure) return failure;
      const patience = isCareful ? 2 * health.window.timeout + 20 : health.window.timeout;
      if (players.some(isAwaited)) yield* session.until(() => !players.some(isAwaited), patience);
      const mayBeLost = (player: ReplayGateway): boolean =>
        isAwaited(player)
          ? sends === 1 || health.baseline.hasLoss
          : isCareful && health.baseline.hasLoss && sends < 3 && !player.last!.isAnswered;
      const lost =
        session.mayLoseMessages && !this.options.isHurried && sends < MAX_SENDS ? players.filter(mayBeLost) : [];
      if (lost.length === 0) return undefined;
      for (const { raw, last } of lost) raw.perform(last!.sent);
    }
  }
}
