import type { GatewayCounts } from '../results/records.js';

const enum Standing {
  started = 1,
  everRegistered = 2,
  registered = 4,
}

/** Which of a worker's gateways have tried to register, and how that went. */
export class RollCall {
  readonly counts: GatewayCounts = { started: 0, registered: 0, everRegistered: 0, lastJoinedMs: 0 };
  private readonly standings: Uint8Array;

  constructor(gateways: number) {
    this.standings = new Uint8Array(gateways);
  }

  hasStarted(gateway: number): boolean {
    return this.standings[gateway] !== 0;
  }

  start(gateway: number): void {
    if (this.hasStarted(gateway)) return;
    this.standings[gateway] = Standing.started;
    this.counts.started++;
  }

  end(gateway: number, isRegistered: boolean, elapsed: number): void {
    const before = this.standings[gateway]!;
    if (isRegistered === ((before & Standing.registered) !== 0)) return;
    this.counts.registered += isRegistered ? 1 : -1;
    if (!(before & Standing.everRegistered)) {
      this.counts.everRegistered++;
      this.counts.lastJoinedMs = elapsed;
    }
    this.standings[gateway] = (before ^ Standing.registered) | Standing.everRegistered;
  }
}
