import { EncodeError } from '../h248/errors.js';
import type { Codec } from '../h248/codec.js';
import { fillTemplate, type BuiltIns, type Template } from '../mc/template.js';
import { circuitName } from '../mc/terminations.js';
import { circuitAt, type Trunks } from '../mc/trunks.js';
import { scramble } from '../support/random.js';
import type { Request } from '../transaction/exchange.js';
import type { Recorder } from './recorder.js';

/** Makes the requests of one of the user's templates. */
export class TemplateRequests {
  private sequence = 0;

  constructor(
    private readonly procedure: string,
    private readonly template: Template,
    private readonly recorder: Recorder,
  ) {}

  /** `known` has the gateway's number, and one of its calls if it has any. */
  next(
    known: Partial<BuiltIns> & Pick<BuiltIns, 'gateway'>,
    trunks: Trunks,
    pick: number,
    codec: Codec,
  ): Request | undefined {
    const { procedure, template } = this;
    const { pcm, timeslot } = circuitAt(trunks, pick);
    const builtIns = {
      sequence: ++this.sequence,
      pcm,
      timeslot,
      context: '-',
      termination: circuitName(pcm, timeslot),
      requestId: 0,
      ...known,
    };
    let draw = pick;
    try {
      const actions = fillTemplate(template, builtIns, () => (draw = scramble(draw + 1)));
      codec.encodeActions(actions);
      return { procedure, actions, expectedErrors: template.expect === 'any' ? 'any' : undefined };
    } catch (error) {
      // The profile's check tries only some values, and cannot know a real gateway's encoding.
      if (!(error instanceof EncodeError)) throw error;
      this.recorder.note('templateFault', `${procedure}: ${error.message}`);
      return undefined;
    }
  }
}
