// Times how the target recovers from an incident that ran a command, as one worker's gateways see it.
import type { Recovery } from '../results/log/records.js';

/** The window stays open this long after the last gateway is back, in case the outage is still to come. */
const SETTLING_MS = 2000;
/** Requests that wait this long, with none served, show that the target is down. */
const MIN_SILENCE_MS = 200;
/** An audit that comes this long after a gateway's last one is routine, and no part of the recovery. */
const AUDIT_PAUSE_MS = 2000;

const enum State {
  /** The gateway had never been served before the incident, so it is not waited for. */
  ignored,
  /** The gateway has not been heard of since the outage. */
  unknown,
  /** The gateway has lost its registration, or one of its requests has failed. */
  lost,
  back,
}

/**
 * A window opens at the incident, and closes once its command has ended and every gateway has been served again. An
 * incident within an open window extends it. Times are readings of the clock.
 */
export class RecoveryWatch {
  isOpen = false;
  /** A request that was sent before this time, and has not ended yet, has met an incident. */
  until = -Infinity;
  private readonly states: Uint8Array;
  private readonly auditedAt: Float64Array;
  private window: { start: number; minEnd: number; firstAnswer?: number; lastBack: number } | undefined = undefined;
  private earlier: Recovery[] = [];
  private hasChanged = false;
  private runningCommands = 0;
  private missing = 0;
  /** Since this time requests have been sent, and none has been served. */
  private waitingSince = Infinity;
  private longestSilence = 0;
  private sawOutage = false;

  constructor(gateways: number) {
    this.states = new Uint8Array(gateways);
    this.auditedAt = new Float64Array(gateways);
  }

  /** The window lasts at least until `minEnd`. `wasServed` tells which gateways must come back. */
  begin(at: number, minEnd: number, wasServed: (gateway: number) => boolean): void {
    this.runningCommands++;
    if (this.isOpen) return void (this.window!.minEnd = Math.max(this.window!.minEnd, minEnd));
    if (this.hasChanged) this.earlier.push(this.state(at));
    this.window = { start: at, minEnd, lastBack: at };
    this.states.forEach((_, gateway) => (this.states[gateway] = wasServed(gateway) ? State.unknown : State.ignored));
    this.isOpen = this.hasChanged = true;
    this.until = this.waitingSince = Infinity;
    this.longestSilence = 0;
    this.forgetProgress();
    this.sawOutage = false;
  }

  commandEnded(now: number): void {
    this.runningCommands--;
    if (this.window) this.window.minEnd = Math.max(this.window.minEnd, now);
  }

  /** The next three methods are called only while the window is open. */
  sent(now: number): void {
    this.waitingSince = Math.min(this.waitingSince, now);
  }

  served(gateway: number, now: number): void {
    const silence = now - this.waitingSince;
    this.waitingSince = Infinity;
    // What was served before the main outage says nothing. A lost datagram later on must not pass for that outage.
    if (silence >= MIN_SILENCE_MS && silence > 2 * this.longestSilence) {
      this.longestSilence = silence;
      this.forgetProgress(now - silence);
    }
    this.window!.firstAnswer ??= now;
    this.setState(gateway, State.back, now);
  }

  /** `isUnregistered` is true if the gateway has lost its registration, and false if only a request has failed. */
  lost(gateway: number, isUnregistered: boolean, now: number): void {
    if (isUnregistered) {
      // A quick restart shows only in that the target has forgotten a gateway, and then it has forgotten all.
      if (!this.sawOutage) this.forgetProgress();
      this.sent(now);
    }
    if (isUnregistered || this.states[gateway] !== State.back) this.setState(gateway, State.lost, now);
  }

  /** Takes a request of the target that the gateway has accepted. It shows that the target knows the gateway. */
  heard(gateway: number, procedure: string, now: number): void {
    if (!this.window) return;
    if (this.isOpen && this.states[gateway] === State.unknown) this.setState(gateway, State.back, now);
    const last = this.auditedAt[gateway]!;
    if (!procedure.startsWith('audit') || procedure === 'audit-root') return;
    if (last > -Infinity && now - last >= AUDIT_PAUSE_MS) return;
    this.auditedAt[gateway] = now;
    this.hasChanged = true;
  }

  /** Closes the window if the target has recovered. */
  advance(now: number): void {
    const { minEnd, lastBack } = this.window!;
    if (this.runningCommands > 0 || this.missing > 0 || this.isSilent(now)) return;
    if (now < Math.max(minEnd, lastBack) + SETTLING_MS) return;
    this.isOpen = false;
    this.until = now;
    this.hasChanged = true;
  }

  /** Gives the windows that have changed since the last call, with times from `startedAt`. */
  take(startedAt: number, now: number): Recovery[] {
    const changed = [...this.earlier.splice(0), ...(this.hasChanged ? [this.state(now)] : [])];
    this.hasChanged = this.isOpen;
    return changed.map((recovery) => ({ ...recovery, startMs: Math.round(recovery.startMs - startedAt) }));
  }

  private isSilent(now: number): boolean {
    return now - this.waitingSince >= Math.max(MIN_SILENCE_MS, 2 * this.longestSilence);
  }

  private state(now: number): Recovery {
    const { start, firstAnswer, lastBack } = this.window!;
    const isDown = this.isOpen && this.isSilent(now);
    let [wanted, lost, lastAudit] = [0, 0, start];
    this.states.forEach((state, gateway) => {
      if (state === State.ignored) return;
      wanted++;
      if (state === State.lost) lost++;
      lastAudit = this.auditedAt[gateway]! < start ? Infinity : Math.max(lastAudit, this.auditedAt[gateway]!);
    });
    const missing = isDown ? wanted : this.missing;
    return {
      startMs: start,
      windowMs: Math.min(now, this.until) - start,
      firstAnswerMs: isDown || firstAnswer === undefined ? undefined : firstAnswer - start,
      allBackMs: missing > 0 ? undefined : lastBack - start,
      allAuditedMs: missing > 0 || lastAudit === Infinity ? undefined : lastAudit - start,
      missing,
      lost: isDown ? wanted : lost,
      sawOutage: this.sawOutage || isDown,
    };
  }

  private setState(gateway: number, state: State, now: number): void {
    const before = this.states[gateway] ?? State.ignored;
    if (before === State.ignored || before === state) return;
    this.states[gateway] = state;
    this.missing += Number(before === State.back) - Number(state === State.back);
    if (state === State.back) this.window!.lastBack = now;
  }

  /** Starts the count anew, because the target went down at `since`. Audits from then on came after its return. */
  private forgetProgress(since = Infinity): void {
    const { states, auditedAt } = this;
    this.missing = 0;
    states.forEach((state, gateway) => {
      if (state === State.back) states[gateway] = State.unknown;
      if (state !== State.ignored) this.missing++;
      if (auditedAt[gateway]! < since + MIN_SILENCE_MS) auditedAt[gateway] = -Infinity;
    });
    this.window!.firstAnswer = undefined;
    this.sawOutage = true;
  }
}
