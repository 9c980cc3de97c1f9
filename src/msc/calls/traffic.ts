// What the reference MSC Server does of its own accord: calls at a steady rate, and scripted incidents.
import { scheduleRecurrence, type Recurrence } from '../../mc/arrivals.js';
import { weightedChoice, type Weights } from '../../support/random.js';
import { timerFor } from '../../transaction/timers.js';
import { CALLS, type CallName } from './call-scripts.js';
import { Call } from './call.js';
import type { MscServer } from '../msc-server.js';

export const MSC_INCIDENTS = ['msc-restart', 'ordered-re-register', 'add-trunk'] as const;

export interface MscIncident extends Recurrence {
  kind: (typeof MSC_INCIDENTS)[number];
  /** How many groups `add-trunk` adds. */
  trunks: number;
}

/** A server that has been held up for longer than this does not make up for the calls that it missed. */
const MAX_BACKLOG_MS = 1000;

/** Offers calls to the gateways in turn, `rate` a second in all, until `end`. */
export function offerCalls(
  server: MscServer,
  rate: number,
  mix: Weights<CallName>,
  [start, end]: readonly [number, number],
): void {
  const { timers, random } = server.layer;
  const choose = weightedChoice(mix);
  let plannedAt = start;
  let turn = 0;
  let ownTurn = 0;
  /** A thread of a pool makes the share of the calls that it has of the gateways. The threads start out of step. */
  let owed = server.pool ? server.pool.index / server.pool.size : 0;
  const timer = timerFor((now) => {
    const { isQuiet, gateways, pool } = server;
    if (isQuiet) return;
    turn++;
    owed += pool ? pool.numbers.length / Math.max(pool.gateways, 1) : 1;
    if (owed >= 1) {
      owed--;
      const association = gateways[ownTurn++ % gateways.length];
      if (association) Call.start(association, CALLS[choose(random())], plannedAt, now);
    }
    plannedAt = Math.max(plannedAt + 1000 / rate, now - MAX_BACKLOG_MS);
    // Every 64th call is scheduled in the future, so that an overloaded server still gets to read its socket.
    if (plannedAt < end) timers.schedule(timer, turn % 64 === 0 ? Math.max(plannedAt, now + 0.001) : plannedAt);
  });
  if (rate > 0) timers.schedule(timer, start);
}

export function scheduleMscIncident(server: MscServer, incident: MscIncident, span: readonly [number, number]): void {
  scheduleRecurrence(server.layer.timers, incident, span, (now) => {
    if (server.isQuiet) return undefined;
    if (incident.kind === 'add-trunk') server.addTrunks(incident.trunks, now);
    if (incident.kind === 'ordered-re-register')
      for (const { supervision } of server.gateways) supervision.orderReregistration(undefined, now);
    if (incident.kind !== 'msc-restart') return undefined;
    server.link.cut();
    return (upAt) => {
      server.link.restore();
      server.restart(upAt);
    };
  });
}
