import type { Gateway } from '../../mgw/gateway.js';
import { changeRequest } from '../../mgw/requests.js';
import { timerFor, type TimerQueue } from '../../transaction/timers.js';

/** An arrival passes over at most this many gateways that are still registering. */
const MAX_PASSED_OVER = 1000;

interface RosterOwner {
  /** Brings up the gateway's link and registers it. */
  boot(gateway: Gateway, now: number): void;
  /** The gateway no longer counts as registered. */
  left(gateway: Gateway, now: number): void;
}

/** The gateways of one worker that take part in a search for the number of gateways. */
export class Roster {
  private members: Gateway[] = [];
  private readonly isMember = new Set<Gateway>();
  private turn = 0;

  constructor(
    private readonly all: readonly Gateway[],
    private readonly timers: TimerQueue,
    private readonly owner: RosterOwner,
  ) {}

  /** Gives the members that are in service in turn. The turn goes on from trial to trial, so that short trials reach every gateway. */
  next(): Gateway | undefined {
    const { members } = this;
    for (let tries = 0; tries < Math.min(members.length, MAX_PASSED_OVER); tries++) {
      if (this.turn >= members.length) this.turn = 0;
      const gateway = members[this.turn++]!;
      if (gateway.control.isReady) return gateway;
    }
    return undefined;
  }

  /** Gateways join or leave, one every `gapMs`, until there are `size`. Those that the target has not accepted leave first. */
  resize(size: number, gapMs: number, now: number): void {
    const { members, isMember } = this;
    const isIn = ({ control }: Gateway): number => Number(control.isRegistered);
    const ranked = members.length > size ? members.toSorted((a, b) => isIn(b) - isIn(a)) : members;
    const joining = this.all.filter((each) => !isMember.has(each)).slice(0, Math.max(0, size - members.length));
    const inTurn = (gateways: Gateway[], act: (gateway: Gateway, at: number) => void): void =>
      gateways.forEach((gateway, place) =>
        this.timers.schedule(
          timerFor((at) => act(gateway, at)),
          now + place * gapMs,
        ),
      );
    const leaving = ranked.slice(size);
    this.members = ranked.slice(0, size);
    for (const gateway of joining) isMember.add(gateway);
    for (const gateway of leaving) {
      isMember.delete(gateway);
      this.owner.left(gateway, now);
      if (!gateway.control.isReady) this.cutOff(gateway, now);
    }
    inTurn(joining, (gateway, at) => {
      if (!isMember.has(gateway)) return;
      this.members.push(gateway);
      this.owner.boot(gateway, at);
    });
    inTurn(leaving, (gateway, at) => this.leave(gateway, at));
  }

  /** A gateway says that it goes (TS 23.205 10.1), so that the target can free what it holds for it. */
  private leave(gateway: Gateway, now: number): void {
    if (this.isMember.has(gateway) || !gateway.control.isReady) return this.cutOff(gateway, now);
    const departure = changeRequest(gateway, 'failure', gateway.fleet.root, 'forced');
    gateway.request(departure, now, (_, at) => this.cutOff(gateway, at));
  }

  private cutOff(gateway: Gateway, now: number): void {
    if (this.isMember.has(gateway) || gateway.link.isCut) return;
    gateway.control.cutLink();
    gateway.requester.abandon(now);
    this.owner.left(gateway, now);
  }
}
