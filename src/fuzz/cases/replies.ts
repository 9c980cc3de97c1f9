// Level 4: what a fuzzed gateway sends instead of the correct reply to the target's request.
import { ErrorCode } from '../../h248/error-codes.js';
import { EncodeError } from '../../h248/errors.js';
import type { CommandReply } from '../../h248/model/commands.js';
import type { ActionReply, Transaction, TransactionReply } from '../../h248/model/message.js';
import { ROOT } from '../../h248/model/termination-id.js';
import type { Mutator } from '../../mutate/mutator.js';
import type { CoverageLabel } from '../coverage.js';
import type { Answer, RawGateway } from '../gateway/raw-gateway.js';
import { NO_BYTES, type Act } from '../step.js';
import { BROKEN_SEGMENTS, segmentsOf } from './moves.js';

interface MutatedReply extends CoverageLabel {
  readonly name: string;
  readonly acts: Act[];
}

type Treatment = (reply: TransactionReply) => Transaction[];

const pending = ({ id }: TransactionReply): Transaction => ({ kind: 'pending', id });
const failing = ({ id }: TransactionReply, code: number): Transaction => ({ kind: 'reply', id, error: { code } });

function withCommands(change: (commands: CommandReply[]) => CommandReply[]): Treatment {
  const changed = (action: ActionReply): ActionReply => ({ ...action, commands: change(action.commands) });
  return (reply) => [{ ...reply, actions: reply.actions?.map(changed) }];
}

const ERRORS = [ErrorCode.internalFailure, ErrorCode.unknownTermination, ErrorCode.notRegistered, ErrorCode.busy];

const TREATMENTS = Object.entries<Treatment>({
  twice: (reply) => [reply, reply],
  'after-pending': (reply) => [pending(reply), reply],
  'to-notify': withCommands(() => [{ kind: 'notify', terminations: [ROOT] }]),
  'then-pending': (reply) => [reply, pending(reply)],
  'then-error': (reply) => [reply, failing(reply, ErrorCode.internalFailure)],
  'to-add': withCommands(() => [{ kind: 'add', terminations: ['TDM_1/1'] }]),
  'to-service-change': withCommands(() => [{ kind: 'serviceChange', terminations: [ROOT], services: {} }]),
  'commands-twice': withCommands((commands) => [...commands, ...commands]),
  'wanting-ack': (reply) => [{ ...reply, immAckRequired: true }],
  'only-pending': (reply) => [pending(reply)],
  'after-many-pendings': (reply) => [...Array<Transaction>(40).fill(pending(reply)), reply],
  'after-ack': (reply) => [{ kind: 'ack', ranges: [{ first: reply.id }] }, reply],
  ...Object.fromEntries(
    ERRORS.map((code): [string, Treatment] => [`error-${code}`, (reply) => [failing(reply, code)]]),
  ),
  ...Object.fromEntries(
    Object.entries(BROKEN_SEGMENTS).map(([name, numbers]): [string, Treatment] => [
      name,
      (reply) => segmentsOf(reply, numbers),
    ]),
  ),
});

/** One in this many mutated replies gets a treatment. The others have a field mutated. */
const TREATMENT_EVERY = 4;
/** Treatments are few, so they become rarer after this many passes. */
const TREATMENT_PASSES = 2;
const LATER_TREATMENT_EVERY = 32;

export class ReplyMutations {
  private readonly counts = new Map<string, number>();

  constructor(
    private readonly mutator: Mutator,
    private readonly dropsLinks: boolean,
  ) {}

  /** Returns nothing if the reply cannot be encoded. */
  next(raw: RawGateway, { request: answers, reply, version }: Answer): MutatedReply | undefined {
    const { procedure } = answers;
    const count = this.counts.get(procedure) ?? 0;
    this.counts.set(procedure, count + 1);
    const treatments = TREATMENTS.length + (this.dropsLinks ? 1 : 0);
    const every = count < TREATMENT_PASSES * TREATMENT_EVERY * treatments ? TREATMENT_EVERY : LATER_TREATMENT_EVERY;
    if (count % every === 0) {
      const turn = (count / every) % treatments;
      const [mutator, treat] = TREATMENTS[turn] ?? ['link-dropped'];
      const acts = treat?.(reply).map((part): Act => {
        const bytes = raw.message([part], 'segmentNumber' in part ? 3 : version);
        return { kind: 'message', bytes, answers };
      }) ?? [{ kind: 'abort', bytes: NO_BYTES, answers }];
      return { name: `reply/${procedure}/${mutator}`, group: 'replies', mutator, field: `reply/${procedure}`, acts };
    }
    try {
      const { name, mutator, field, bytes } = this.mutator.vary({
        version,
        mid: raw.sender.mid,
        transactions: [reply],
      });
      const acts: Act[] = [{ kind: 'message', bytes, answers }];
      return { name: `reply/${procedure}/${name}`, group: 'replies', mutator, field, acts };
    } catch (error) {
      if (error instanceof EncodeError) return undefined;
      throw error;
    }
  }
}
