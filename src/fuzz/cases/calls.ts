// Level 5: uses the ids of the target's calls too early, too late, twice, off by one, in another call and after a restart.
import { ErrorCode } from '../../h248/error-codes.js';
import {
  ALL_CONTEXTS,
  NULL_CONTEXT,
  type ActionReply,
  type ActionRequest,
  type TransactionReply,
} from '../../h248/model/message.js';
import type { Departure, ServiceChange } from '../../mc/service-changes.js';
import type { Gateway } from '../../mgw/gateway.js';
import { changeRequest, usualEvent } from '../../mgw/requests.js';
import { notifyActions } from '../../mgw/state/detection.js';
import type { FuzzGroup } from '../../profile/schema/fuzz.js';
import type { CallIds } from '../gateway/call-log.js';
import type { Answer } from '../gateway/raw-gateway.js';
import { plus } from '../replay/renumber.js';
import type { Borrowed } from '../step.js';
import { OPEN_MOVES, requestAct, TWO_PARTY_MOVES } from './deep-moves.js';
import { MOVES, type Move } from './moves.js';
import { alternating } from './sequences.js';

/** In `adding`, `changing` and `releasing` a request of the target's is open. */
const PHASES = ['talking', 'adding', 'releasing', 'changing', 'released'] as const;
export type CallPhase = (typeof PHASES)[number];
const OPEN_PHASES: readonly CallPhase[] = ['adding', 'releasing', 'changing'];

export interface CallView {
  readonly own: CallIds;
  /** An earlier call of the same gateway, and the latest of its partner. */
  readonly other: CallIds | undefined;
  readonly foreign: CallIds | undefined;
  /** The requests of this call that are no longer open. */
  readonly answered: readonly Answer[];
  readonly open: Answer | undefined;
}

type IdsInCall = Pick<CallIds, 'contextId' | 'termination' | 'requestId'>;

/** One way to get the ids of a call wrong. It gives nothing if the call that it needs is missing. */
type Misuse = (view: CallView) => { ids: IdsInCall; borrowed: Borrowed } | undefined;

const KEYS = ['contextId', 'requestId', 'termination'] as const;

const off =
  (key: keyof IdsInCall, by: number): Misuse =>
  ({ own }) => ({
    ids: { ...own, [key]: plus(own[key], by) },
    borrowed: { sources: [own.source], offsets: { [key]: by } },
  });
const from =
  (whose: 'other' | 'foreign', key?: keyof IdsInCall): Misuse =>
  ({ own, [whose]: theirs }) =>
    theirs && {
      ids: key ? { ...own, [key]: theirs[key] } : theirs,
      borrowed: { sources: [theirs.source, own.source] },
    };
const inContext =
  (contextId?: number): Misuse =>
  ({ own }) => ({
    ids: { ...own, contextId: contextId ?? own.contextId },
    borrowed: { sources: [own.source] },
  });

const MISUSES = Object.entries<Misuse>({
  own: inContext(),
  ...Object.fromEntries(
    KEYS.flatMap((key): [string, Misuse][] => [
      [`next-${key}`, off(key, 1)],
      [`previous-${key}`, off(key, -1)],
      [`other-${key}`, from('other', key)],
    ]),
  ),
  'other-call': from('other'),
  'partners-call': from('foreign'),
  'null-context': inContext(NULL_CONTEXT),
  'all-contexts': inContext(ALL_CONTEXTS),
});

/** A message with the ids of a call: a Notify for an event, or a ServiceChange on the termination. */
type Report = (model: Gateway, ids: IdsInCall) => ActionRequest[];

const notify =
  (event: string): Report =>
  (model, { contextId, termination, requestId }) =>
    notifyActions(model, contextId, termination, requestId, usualEvent(event), 0);
const change =
  (procedure: ServiceChange, departure?: Departure): Report =>
  (model, { contextId, termination }) =>
    changeRequest(model, procedure, termination, departure).actions.map((action) => ({ ...action, contextId }));

const RELEASED = 'g/cause';
const FATAL_REPORTS = { 'bearer-released': notify(RELEASED), forced: change('termination-out-of-service', 'forced') };

function reportMove(view: CallView, what: string, report: Report, [how, misuse]: [string, Misuse]): Move[] {
  const wrong = misuse(view);
  const acts: Move['acts'] = (context) => [requestAct(context, report(context.raw.model, wrong!.ids), wrong!.borrowed)];
  return wrong ? [{ name: `${what}-${how}`, group: 'calls', acts }] : [];
}

/** Returns a reply's actions with ids that are not the ones which the gateway chose. */
function withIds({ actions }: TransactionReply, { contextId, termination }: IdsInCall): ActionReply[] | undefined {
  return actions?.map(({ commands }) => ({
    contextId,
    commands: commands.map((each) => ('termination' in each ? each : { ...each, terminations: [termination] })),
  }));
}

/** One way to answer a request of a call wrongly. It gives nothing if the call that it needs is missing. */
type WrongReply = (
  view: CallView,
  reply: TransactionReply,
) => { change: Partial<TransactionReply>; borrowed?: Borrowed } | undefined;

const withMisused =
  (misuse: Misuse): WrongReply =>
  (view, reply) => {
    const wrong = misuse(view);
    return wrong && { change: { actions: withIds(reply, wrong.ids) }, borrowed: wrong.borrowed };
  };
const withCommands =
  (...kinds: ('add' | 'modify' | 'subtract' | 'notify')[]): WrongReply =>
  ({ own: { contextId, termination, source } }) => ({
    change: { actions: [{ contextId, commands: kinds.map((kind) => ({ kind, terminations: [termination] })) }] },
    borrowed: { sources: [source] },
  });

const WRONG_REPLIES = alternating<[string, WrongReply]>(
  MISUSES.filter(([how]) => !/^own|requestId/.test(how)).map(([how, misuse]) => [how, withMisused(misuse)]),
  Object.entries<WrongReply>({
    error: () => ({ change: { actions: undefined, error: { code: ErrorCode.internalFailure } } }),
    'to-subtract': withCommands('subtract'),
    'to-add': withCommands('add'),
    'to-modify': withCommands('modify'),
    'to-three-subtracts': withCommands('subtract', 'subtract', 'subtract'),
    'to-notify': withCommands('notify'),
  }),
);

/** Sends a wrong reply to the open request, or to one that has already had its reply. */
function replyMove(view: CallView, [how, make]: [string, WrongReply], answer: Answer, isLate = false): Move[] {
  const { request: answers, reply, version } = answer;
  const wrong = make(view, reply);
  const acts: Move['acts'] = ({ raw }) => {
    const bytes = raw.message([{ ...reply, ...wrong!.change }], version);
    return [{ kind: 'message', bytes, answers, borrowed: wrong!.borrowed }];
  };
  const name = `${isLate ? 'second-' : ''}reply-${how}`;
  return wrong ? [{ name, group: 'calls', needsOpen: !isLate, closesOpen: !isLate, acts }] : [];
}

/** Sends the reply to a request again, or a Pending, after the call has moved on. */
function lateMoves({ request: answers, reply, version }: Answer): Move[] {
  return [reply, { kind: 'pending' as const, id: reply.id }].map((late) => ({
    name: `late-${late.kind}-${answers.procedure}`,
    group: 'calls',
    acts: ({ raw }) => [{ kind: 'message', bytes: raw.message([late], version), answers }],
  }));
}

/** These leave the open request open, so every call gets them. */
const HARMLESS_ANSWERS = OPEN_MOVES.filter(({ name }) => /^(?:pending|answer-\w+-id|request-with-its-id)$/.test(name));

/** Something that happens once in a call, and may end it. */
export interface Upset {
  readonly name: string;
  readonly phase: CallPhase;
  /** Returns no moves if it needs another call, and there has been none. */
  moves(view: CallView): Move[];
}

type UpsetKind = Omit<Upset, 'phase'> & { readonly phases: readonly CallPhase[] };

/** Where there are two, the second undoes the first, and the call reports an event in between. */
// prettier-ignore
const UPSETTING_MOVES = [
  'register', 'failure', 'partner-as-us-register', 'communication-up', 'lock>restoration', 'abort', 'group-forced',
  'answer-error', 'failover', 'partner-as-us-answers', 'lock', 'warm-register', 'never-answer', 'failure>communication-up',
  'forced-lock', 'partner-answers', 'partner-as-us-failure', 're-register',
];

/** A call takes about six turns of misuses. */
const FULL_TURNS = 100;

/** Deals out the upsets. A target makes few calls, so each call also gets misuses in every phase. */
export class CallCases {
  lastCallAt = -Infinity;
  private readonly upsets: Upset[];
  private readonly hasPartner: boolean;
  private turn = 0;
  /** By procedure, the number of requests that `wrongAnswer` has seen. */
  private readonly answerTurns = new Map<string, number>();

  /** Each shard starts at another upset. */
  constructor(allowed: ReadonlySet<FuzzGroup>, hasConnections: boolean, shard: number) {
    this.hasPartner = allowed.has('two-party');
    const usable = [...MOVES, ...OPEN_MOVES, ...TWO_PARTY_MOVES].filter(
      ({ group }) => allowed.has(group) && (hasConnections || group !== 'link-drops'),
    );
    const plain = UPSETTING_MOVES.flatMap((name) => {
      const [first, second] = name.split('>').map((part) => usable.find((move) => move.name === part));
      const moves = (view: CallView): Move[] =>
        second ? [first!, ...reportMove(view, 'notify', notify('dd/std'), MISUSES[0]!), second] : [first!];
      return first ? [{ name, phases: first.needsOpen ? OPEN_PHASES : PHASES, moves }] : [];
    });
    // Later requests get their wrong replies from `wrongAnswer`, but a wrong reply to the first may end the call.
    const replies = WRONG_REPLIES.filter(([how]) => /^other-|previous-context|null|to-subtract/.test(how)).map(
      (wrong) => ({
        name: `reply-${wrong[0]}`,
        phases: ['adding' as const],
        moves: (view: CallView) => (view.open ? replyMove(view, wrong, view.open) : []),
      }),
    );
    const reports = Object.entries(FATAL_REPORTS).flatMap(([what, report]) =>
      [1, 2].map((times) => ({
        name: times > 1 ? `${what}-twice` : what,
        phases: PHASES.slice(0, -1),
        moves: (view: CallView) =>
          Array<Move[]>(times)
            .fill(reportMove(view, what, report, MISUSES[0]!))
            .flat(),
      })),
    );
    const kinds = alternating<UpsetKind>(plain, alternating<UpsetKind>(replies, reports));
    // The likeliest kinds reach their later phases before the others have their first.
    const all = kinds
      .flatMap(({ phases, ...kind }, place) =>
        phases.map((phase, pass) => ({ ...kind, phase, rank: (place + 2) * (2 * pass + 1) })),
      )
      .sort((a, b) => a.rank - b.rank);
    this.upsets = [...all.splice((shard * kinds.length) % all.length), ...all];
  }

  /** Takes the first upset that is possible in this call, and puts it last. */
  next(view: CallView): Upset {
    const [upset] = this.upsets.splice(
      this.upsets.findIndex((each) => each.moves(view).length > 0),
      1,
    );
    this.upsets.push(upset!);
    return upset!;
  }

  /** Returns each misuse with a report that leaves the call alone. If it `isOver`, reports that would end it follow. */
  misuses(view: CallView, isOver: boolean): Move[] {
    const { own } = view;
    const events = [...own.events.filter((name) => name !== RELEASED), 'dd/std'];
    // A target releases a context whose heartbeat it cannot place.
    const harmless = events.filter((name) => isOver || name !== 'hangterm/thb');
    const event = harmless[this.turn++ % harmless.length]!;
    const reports = Object.entries({ notify: notify(event), ...(isOver && FATAL_REPORTS) });
    const byPartner: Move['acts'] = ({ partner, raw }) => [
      requestAct(partner!, notify(event)(raw.model, own), { sources: [own.source] }),
    ];
    // The misuses that depend on no other call do much the same each time, so after the first calls they take turns.
    const due = MISUSES.filter(
      ([how], at) => this.turn < FULL_TURNS || /^(?:own|other)/.test(how) || (this.turn + at) % 3 === 0,
    );
    return [
      ...reports.flatMap(([what, report]) => due.flatMap((misuse) => reportMove(view, what, report, misuse))),
      // A report with the wrong ids should not end the call.
      ...(isOver
        ? []
        : MISUSES.filter(([how]) => how.endsWith('requestId')).flatMap((misuse) =>
            reportMove(view, 'bearer-released', notify(RELEASED), misuse),
          )),
      ...events
        .filter((name) => name !== event)
        .flatMap((name) => reportMove(view, name.replace('/', '-'), notify(name), MISUSES[0]!)),
      ...HARMLESS_ANSWERS,
      ...view.answered.flatMap((answer, at) => [
        ...lateMoves(answer),
        ...replyMove(view, WRONG_REPLIES[(this.turn + at) % WRONG_REPLIES.length]!, answer, true),
      ]),
      ...reportMove(view, 'restored', change('termination-restoration'), MISUSES[0]!),
      ...(this.hasPartner
        ? [{ name: 'partner-notifies', group: 'two-party' as const, isByPartner: true, acts: byPartner }]
        : []),
    ];
  }

  /** Returns each wrong reply in turn for the open request's procedure. After one pass, every second turn has none. */
  wrongAnswer(view: CallView, open: Answer): Move[] {
    const { procedure } = open.request;
    const turn = this.answerTurns.get(procedure) ?? 0;
    this.answerTurns.set(procedure, turn + 1);
    const { length } = WRONG_REPLIES;
    if (turn >= length && turn % 2 === 1) return [];
    return replyMove(view, WRONG_REPLIES[(turn < length ? turn : turn >> 1) % length]!, open);
  }

  /** Returns the valid report that makes a target release the call. */
  hangUp(view: CallView): Move[] {
    return reportMove(view, 'hang-up', notify(RELEASED), MISUSES[0]!);
  }
}
