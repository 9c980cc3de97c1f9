// Level 5: uses the ids of the target's calls too early, too late, twice, off by one, in another call and after a restart.
import { ALL_CONTEXTS, NULL_CONTEXT, type ActionRequest } from '../../h248/model/message.js';
import type { Departure, ServiceChange } from '../../mc/service-changes.js';
import type { Gateway } from '../../mgw/gateway.js';
import { changeRequest, usualEvent } from '../../mgw/requests.js';
import { notifyActions } from '../../mgw/state/detection.js';
import type { FuzzGroup } from '../../profile/schema/fuzz.js';
import type { CallIds } from '../gateway/call-log.js';
import type { Answer } from '../gateway/raw-gateway.js';
import { plus } from '../replay/renumber.js';
import type { Borrowed } from '../step.js';
import { OPEN_MOVES, replyAct, requestAct, TWO_PARTY_MOVES } from './deep-moves.js';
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

/** Answers the open request with ids that are not the ones which the gateway chose. */
function replyMove(view: CallView, [how, misuse]: [string, Misuse], isSecond: boolean): Move[] {
  const wrong = misuse(view);
  const acts: Move['acts'] = (context) => {
    const { ids, borrowed } = wrong!;
    const actions = context.open!.reply.actions?.map(({ commands }) => ({
      contextId: ids.contextId,
      commands: commands.map((command) =>
        'termination' in command ? command : { ...command, terminations: [ids.termination] },
      ),
    }));
    return [...(isSecond ? [replyAct(context)] : []), replyAct(context, { actions }, borrowed)];
  };
  return wrong
    ? [{ name: `${isSecond ? 'second-' : ''}reply-${how}`, group: 'calls', needsOpen: true, closesOpen: true, acts }]
    : [];
}

/** Sends the reply to a request again, after the call has moved on. */
function lateReplyMove({ request: answers, reply, version }: Answer): Move {
  const acts: Move['acts'] = ({ raw }) => [{ kind: 'message', bytes: raw.message([reply], version), answers }];
  return { name: `late-reply-${answers.procedure}`, group: 'calls', acts };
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

// prettier-ignore
const UPSETTING_MOVES = [
  'register', 'failure', 'partner-as-us-register', 'communication-up', 'lock', 'abort', 'group-forced', 'answer-error', 'failover',
  'partner-as-us-answers', 'warm-register', 'never-answer', 'forced-lock', 'partner-answers', 'partner-as-us-failure', 're-register',
];

/** Deals out the upsets. A target makes few calls, so each call also gets every misuse in every phase. */
export class CallCases {
  lastCallAt = -Infinity;
  private readonly upsets: Upset[];
  private readonly hasPartner: boolean;
  private turn = 0;

  /** Each shard starts at another upset. */
  constructor(allowed: ReadonlySet<FuzzGroup>, hasConnections: boolean, shard: number) {
    this.hasPartner = allowed.has('two-party');
    const plain = UPSETTING_MOVES.flatMap((name) =>
      [...MOVES, ...OPEN_MOVES, ...TWO_PARTY_MOVES].filter((move) => move.name === name),
    )
      .filter(({ group }) => allowed.has(group) && (hasConnections || group !== 'link-drops'))
      .map((move) => ({ name: move.name, phases: move.needsOpen ? OPEN_PHASES : PHASES, moves: () => [move] }));
    const misused = (pattern: RegExp): typeof MISUSES => MISUSES.filter(([how]) => pattern.test(how));
    const replies = [false, true].flatMap((isSecond) =>
      misused(isSecond ? /next-context/ : /^other-(?:context|term)|previous-context|^other-call/).map((misuse) => ({
        name: `${isSecond ? 'second-' : ''}reply-${misuse[0]}`,
        phases: OPEN_PHASES,
        moves: (view: CallView) => replyMove(view, misuse, isSecond),
      })),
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
    const all = PHASES.flatMap((_, pass) =>
      kinds.flatMap(({ phases, ...kind }) => (pass < phases.length ? [{ ...kind, phase: phases[pass]! }] : [])),
    );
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
    return [
      ...reports.flatMap(([what, report]) => MISUSES.flatMap((misuse) => reportMove(view, what, report, misuse))),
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
      ...view.answered.map(lateReplyMove),
      ...reportMove(view, 'restored', change('termination-restoration'), MISUSES[0]!),
      ...(this.hasPartner
        ? [{ name: 'partner-notifies', group: 'two-party' as const, isByPartner: true, acts: byPartner }]
        : []),
    ];
  }

  /** Returns the valid report that makes a target release the call. */
  hangUp(view: CallView): Move[] {
    return reportMove(view, 'hang-up', notify(RELEASED), MISUSES[0]!);
  }
}
