import type { DialogueObserver } from '../dialogue/dialogue-observer.js';
import { conclude, TRUNK_ROWS, rowsFrom, type TrunkRowName } from '../dialogue/rows.js';
import { ErrorCode } from '../h248/error-codes.js';
import { Cause } from '../isup/codec.js';
import type { TrunkCall, TrunkMeter, TrunkNotice, TrunkTime } from '../isup/trunk-call.js';
import type { Script, ScriptRunner } from '../mc/script.js';
import type { Departure } from '../mc/service-changes.js';
import { circuitName } from '../mc/terminations.js';
import type { Gateway } from '../mgw/gateway.js';
import { TRAITS } from '../net/transport.js';
import type { Plan } from '../profile/plan/plan.js';
import { TrunkSide } from '../runtime/trunk-side.js';
import { ignore } from '../support/ignore.js';

const POLL_MS = 10;
/** How long a call must outlast the blocking after a Graceful departure. */
const SPARED_MS = 500;
/** At most this many calls try to draw the target onto a circuit that is out of service. */
const MAX_TRIES = 32;
/** The first call lasts long enough for the bearer of the half that is routed back to be judged. */
const FIRST_CALL_MS = 600;
/** The checklist hangs up itself. */
const HOLD_MS = 3_600_000;

/** The row that each of the trunk peer's notices fails, with the words around it. */
const FAILURES: Partial<Record<TrunkNotice, [row: TrunkRowName | undefined, before: string]>> = {
  noBearer: ['trunk-call', 'the call was answered, and '],
  notBlocked: [undefined, ''],
  terminationNotBlocked: [undefined, ''],
  notUnblocked: ['unblocking', ''],
  gracefulCut: ['graceful-spares', ''],
  forcedKept: ['forced-cuts', 'the target did not release '],
};

/** Shows from the ISUP side what the target does about each outage (TS 23.205 10.1, 10.2, 10.7 and 10.8). */
export class TrunkChecklist {
  readonly rows = rowsFrom(TRUNK_ROWS);
  readonly side: TrunkSide;
  /** The row of the outage that is under way. */
  private blocking: TrunkRowName | undefined = undefined;
  /** The last thing that went wrong with the link or a call. */
  private trouble = '';

  constructor(
    private readonly plan: Plan,
    private readonly gateway: Gateway,
    private readonly observer: DialogueObserver,
    private readonly runner: ScriptRunner,
  ) {
    const meter: TrunkMeter = {
      ...{ began: () => ({}), rang: ignore, refused: ignore, ended: ignore, count: ignore, message: ignore },
      releasedWith: ignore,
      sample: (_, what, call) => (this.trouble = `the call on ${call.place} ${what}`),
    };
    this.side = new TrunkSide(
      { ...plan, incidents: [], isup: { ...plan.isup!, hold: HOLD_MS } },
      gateway.layer.timers,
      { index: 0, count: 1 },
      {
        meter,
        note: (kind, detail) => this.note(kind, detail),
        observed: (time) => this.observed(time),
        // The target's other gateways are not part of a check.
        isInLayout: () => true,
      },
    );
    this.side.addGateway(gateway, 0);
  }

  *run(): Script {
    const { plan, gateway, runner } = this;
    const { peer } = this.side;
    const hasCircuit = (): boolean => peer.isLinkUp && peer.gateways[0]!.groups.some(({ usable }) => usable !== 0);
    if (!(yield* this.until(hasCircuit, peer.settings.unblockWithin))) {
      const resets = peer.gateways[0]!.groups.every(({ resetting }) => resetting !== 0);
      const why = resets
        ? 'the target acknowledged no reset; check the point codes and CICs'
        : 'every circuit stayed blocked';
      return conclude(this.rows['trunk-call'], peer.isLinkUp ? why : `there is no ISUP link: ${this.trouble}`, []);
    }
    const first = yield* this.call();
    if (first) yield* runner.sleep(FIRST_CALL_MS);
    yield* this.release(first);
    for (const method of ['graceful', 'forced'] as const) {
      yield* this.outage('termination-blocking', method, (departure, call) => {
        const { pcm } = (call?.leg.group ?? peer.gateways[0]!.groups[0]!).address;
        gateway.service.setCircuits({ pcm, timeslot: call?.leg.timeslot }, departure, runner.now, runner.now);
      });
      yield* this.outage('gateway-blocking', method, (departure) =>
        gateway.service.setOutage(departure && { procedure: 'lock', method }, runner.now, runner.now),
      );
    }
    yield* this.callsDuringLoss();
    if (TRAITS[plan.transport].hasConnections || plan.isup!.detectWithin !== undefined)
      return yield* this.outage('link-blocking', undefined, () => {
        if (gateway.link.isCut) return gateway.control.restoreLink(runner.now);
        gateway.control.cutLink();
        gateway.serviceChanged(runner.now);
      });
    this.rows['link-blocking'].detail =
      'on UDP only an audit shows a lost link, so set isup.detectWithin to wait for it';
  }

  /** `change` begins the outage, and when called with no departure it ends it. A lost link has no call up. */
  private *outage(
    row: TrunkRowName,
    method: Departure | undefined,
    change: (departure: Departure | undefined, call: TrunkCall | undefined) => void,
  ): Script {
    const { peer } = this.side;
    if (!(yield* this.until(() => this.gateway.control.isReady, this.plan.transactions.tMax))) return;
    const call = method && (yield* this.call());
    const isUp = (): boolean => call !== undefined && peer.placed.has(call);
    this.blocking = row;
    change(method, call);
    yield* this.settle();
    if (method === 'graceful') yield* this.until(() => !isUp(), SPARED_MS);
    if (method === 'graceful' && isUp()) conclude(this.rows['graceful-spares'], undefined, []);
    if (method === 'forced') yield* this.until(() => !isUp(), peer.settings.blockWithin + POLL_MS);
    this.blocking = undefined;
    yield* this.release(call);
    change(undefined, call);
    yield* this.settle();
  }

  /** Takes out what the target last routed a call back on, and places calls enough for it to come round to that. */
  private *callsDuringLoss(): Script {
    const { gateway, observer, runner } = this;
    const { peer } = this.side;
    const { groups } = peer.gateways[0]!;
    const row = this.rows['termination-unused'];
    if (!(yield* this.until(() => gateway.control.isReady, this.plan.transactions.tMax))) return;
    const first = yield* this.call();
    if (!first) return;
    const { group, timeslot } = ([...peer.taken].at(-1) ?? first).leg;
    const lost = { pcm: group.address.pcm, timeslot: groups.length > 1 ? undefined : timeslot };
    yield* this.release(first);
    gateway.service.setCircuits(lost, 'forced', runner.now, runner.now);
    yield* this.settle();
    const fault = `the target put a call on ${circuitName(lost.pcm, lost.timeslot ?? '*')} after it had acknowledged its loss`;
    observer.onServed = (error, messages) => {
      if (error?.code === ErrorCode.serviceUnavailable) conclude(row, fault, messages);
    };
    const arrival = { plannedAt: runner.now, now: runner.now, pick: 0, done: ignore };
    for (let count = 0; count < Math.min(groups.length + 1, MAX_TRIES); count++) peer.place(0, arrival);
    if (peer.placed.size > 0) conclude(row, undefined, []);
    yield* this.until(() => [...peer.placed].every(({ isAnswered }) => isAnswered), Infinity);
    for (const call of [...peer.placed]) yield* this.release(call);
    observer.onServed = undefined;
    gateway.service.setCircuits(lost, undefined, runner.now, runner.now);
    yield* this.settle();
  }

  /** Waits until the target has had the gateway's reports, and has acted on them or run out of time. */
  private *settle(): Script {
    const { judge, gateways } = this.side.peer;
    const { link } = this.gateway;
    const circuits = gateways[0]!;
    const isHeard = (): boolean => link.isCut || circuits.groups.every((group) => circuits.isHeard(group));
    yield* this.until(isHeard, this.plan.transactions.tMax);
    yield* this.until(() => judge.pending === 0, Infinity);
  }

  /** Gives the call once it has been answered. */
  private *call(): Script<TrunkCall | undefined> {
    const { peer } = this.side;
    const { now } = this.runner;
    this.trouble = '';
    peer.place(0, { plannedAt: now, now, pick: 0, done: ignore });
    const [call] = peer.placed;
    if (!call) return undefined;
    yield* this.until(() => !peer.placed.has(call) || (call.isAnswered && !call.awaitsBearer), Infinity);
    if (peer.placed.has(call)) return call;
    conclude(this.rows['trunk-call'], this.trouble || `the call on ${call.place} did not last`, []);
    return undefined;
  }

  private *release(call: TrunkCall | undefined): Script {
    const { peer } = this.side;
    const { tMax } = this.plan.transactions;
    if (!call || !peer.placed.has(call)) return;
    peer.hangUp(call, Cause.normal, this.runner.now);
    const fault = (): string | undefined => {
      if (call.leg.state !== 'idle') return `the REL on ${call.place} got no RLC`;
      return call.context?.terminations.length ? `context ${call.context.id} outlasted its call` : undefined;
    };
    yield* this.until(() => !fault(), tMax);
    conclude(this.rows['trunk-call'], fault(), []);
  }

  private *until(isMet: () => boolean, timeout: number): Script<boolean> {
    for (const end = this.runner.now + timeout; !isMet() && this.runner.now < end;) yield* this.runner.sleep(POLL_MS);
    return isMet();
  }

  private note(kind: TrunkNotice, detail: string): void {
    if (kind === 'isupLink') this.trouble = detail;
    if (kind === 'undecodable') conclude(this.rows['trunk-call'], detail, []);
    const [row = this.blocking, before] = FAILURES[kind] ?? [];
    if (row && before !== undefined) conclude(this.rows[row], before + detail, []);
  }

  private observed(time: TrunkTime): void {
    const rows = { outageToBlocking: this.blocking, returnToUnblocking: 'unblocking', forcedToRelease: 'forced-cuts' };
    const row = (rows as Partial<Record<TrunkTime, TrunkRowName>>)[time];
    if (row) conclude(this.rows[row], undefined, []);
  }
}
