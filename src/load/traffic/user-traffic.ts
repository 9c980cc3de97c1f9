import { EncodeError } from '../../h248/errors.js';
import type { Arrival } from '../../mc/arrivals.js';
import { fillTemplate, type Template } from '../../mc/template.js';
import type { Procedure } from '../../mc/user-procedure.js';
import type { Plan } from '../../profile/plan/plan.js';
import type { Recorder } from '../../runtime/recorder.js';
import { scramble } from '../../support/random.js';
import type { Request } from '../../transaction/exchange.js';
import type { TimerQueue } from '../../transaction/timers.js';
import { builtInsOf, UserProcedure, type Party } from './user-procedure.js';

/** Sends the requests of one of the user's templates. */
export class TemplateRequests {
  private sequence = 0;

  constructor(
    private readonly procedure: string,
    private readonly template: Template,
    private readonly recorder: Recorder,
  ) {}

  /** Gives false if nothing was sent. */
  start(party: Party, { plannedAt, now, pick, done }: Arrival): boolean {
    const request = this.next(party, pick);
    if (request) party.request(request, now, (_reply, at) => done(at), plannedAt);
    return request !== undefined;
  }

  private next(party: Party, pick: number): Request | undefined {
    const { procedure, template } = this;
    let draw = pick;
    try {
      const actions = fillTemplate(
        template,
        builtInsOf(party, ++this.sequence, pick),
        () => (draw = scramble(draw + 1)),
      );
      party.codec.encodeActions(actions);
      return { procedure, actions, expect: template.expect === 'success' ? undefined : template.expect };
    } catch (error) {
      // The profile's check tries only some values, and cannot know a real gateway's encoding.
      if (!(error instanceof EncodeError)) throw error;
      this.recorder.note('templateFault', `${procedure}: ${error.message}`);
      return undefined;
    }
  }
}

/** The entries of a mix that the user has written: templates, and procedures in JavaScript. */
export class UserTraffic {
  readonly sources = new Map<string, { start(party: Party, arrival: Arrival): boolean }>();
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
