import { EncodeError } from '../h248/errors.js';
import type { Cue } from '../mc/cue.js';
import { fillTemplate, type Template } from '../mc/template.js';
import { scramble } from '../support/random.js';
import type { Request } from '../transaction/exchange.js';
import { builtInsOf, type Party } from './party.js';
import type { Recorder } from './recorder.js';

/** Sends the requests of one of the user's templates. */
export class TemplateRequests {
  private sequence = 0;

  constructor(
    private readonly procedure: string,
    private readonly template: Template,
    private readonly recorder: Recorder,
  ) {}

  /** False if nothing was sent. */
  start(party: Party, { plannedAt, now, pick, done }: Cue): boolean {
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
