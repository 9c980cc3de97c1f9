import type { Cue } from '../mc/cue.js';
import type { Procedure } from '../mc/procedure.js';
import type { Plan } from '../profile/plan.js';
import type { TimerQueue } from '../transaction/timers.js';
import type { Party } from './party.js';
import type { Recorder } from './recorder.js';
import { TemplateRequests } from './templates.js';
import { UserProcedure } from './user-procedure.js';

/** The entries of a mix that the user has written: templates, and procedures in JavaScript. */
export class UserTraffic {
  readonly sources = new Map<string, { start(party: Party, cue: Cue): boolean }>();
  private readonly procedures: UserProcedure[] = [];

  constructor(
    { templates }: Plan,
    procedures: ReadonlyMap<string, Procedure> | undefined,
    recorder: Recorder,
    timers: TimerQueue,
  ) {
    for (const [name, template] of Object.entries(templates))
      this.sources.set(name, new TemplateRequests(name, template, recorder));
    for (const [name, procedure] of procedures ?? []) {
      this.procedures.push(new UserProcedure(name, procedure, recorder, timers));
      this.sources.set(name, this.procedures.at(-1)!);
    }
  }

  get isSettled(): boolean {
    return this.procedures.every(({ running, isStopped }) => running === 0 || isStopped);
  }

  stop(): void {
    for (const procedure of this.procedures) procedure.isStopped = true;
  }
}
