// The moves that make up sequences. Each message is well formed, and the fault is in when it is sent.
import { ErrorCode } from '../../h248/error-codes.js';
import { UINT16 } from '../../h248/limits.js';
import {
  NULL_CONTEXT,
  type AckRange,
  type Transaction,
  type TransactionReply,
  type TransactionRequest,
} from '../../h248/model/message.js';
import type { FuzzProcedure } from '../../mc/procedures.js';
import type { SequenceGroup } from '../../profile/schema/fuzz.js';
import type { Answer, RawGateway } from '../gateway/raw-gateway.js';
import { PROCEDURE_NAMES } from '../procedures.js';
import type { FuzzSession } from '../session.js';
import { NO_BYTES, type Act, type Answered } from '../step.js';

export interface MoveContext {
  readonly session: FuzzSession;
  readonly raw: RawGateway;
  /** The gateway's last valid request. */
  readonly last: { readonly id: number; readonly bytes: Uint8Array; readonly procedure: FuzzProcedure };
  /** The target's last request that the gateway answered. */
  readonly answered: Answered | undefined;
  /** An answered request of the target's that may now get segments. */
  readonly finished: Answered | undefined;
  /** The target's request that the gateway is holding back its answer to. */
  readonly open: Answer | undefined;
  /** Another fuzzed gateway, if there is one. */
  readonly partner: MoveContext | undefined;
  request(procedure: FuzzProcedure): Act;
}

export interface Move {
  readonly name: string;
  readonly group: SequenceGroup;
  /** This is set if the move is a valid request. */
  readonly procedure?: FuzzProcedure;
  /** The move reuses the last transaction id, so it must get the same reply. */
  readonly isRepeat?: boolean;
  /** The partner sends it, from its own address. */
  readonly isByPartner?: boolean;
  /** The move waits for a request from the target, which is then `open`. */
  readonly needsOpen?: boolean;
  /** After the move, the open request gets no further answer. */
  readonly closesOpen?: boolean;
  acts(context: MoveContext): Act[];
}

/** Segments exist only in version 3, so they are sent in it whatever was agreed. */
export function transactionsAct({ raw, session }: MoveContext, transactions: Transaction[], answers?: Answered): Act {
  const hasSegments = transactions.some((transaction) => 'segmentNumber' in transaction);
  return { kind: 'message', bytes: raw.message(transactions, hasSegments ? 3 : session.versions.agreed), answers };
}

export function auditReply({ raw }: MoveContext, id: number): TransactionReply {
  const commands = [{ kind: 'auditValue' as const, termination: raw.model.fleet.root, descriptors: [] }];
  return { kind: 'reply', id, actions: [{ contextId: NULL_CONTEXT, commands }] };
}

const again = ({ last: { id, bytes } }: MoveContext): Act => ({ kind: 'message', bytes, id });

function reusing(procedureAfter: (last: FuzzProcedure) => FuzzProcedure): Move['acts'] {
  return ({ session, raw, last: { id, procedure } }) => [
    { kind: 'message', bytes: session.request(raw, procedureAfter(procedure), id), id },
  ];
}

/** Puts two requests in one message. */
function pair(secondId: (context: MoveContext, first: number) => number): Move['acts'] {
  return (context) => {
    const request = context.raw.codec.decode(context.request('notify').bytes).transactions![0] as TransactionRequest;
    const { id, actions } = request;
    const { kind, bytes } = transactionsAct(context, [
      request,
      { kind: 'request', id: secondId(context, id), actions },
    ]);
    return [{ kind, bytes, id }];
  };
}

const DUPLICATES: Move[] = [
  { name: 'duplicate', isRepeat: true, acts: (context: MoveContext) => [again(context)] },
  { name: 'duplicate-burst', acts: (context: MoveContext) => Array<Act>(8).fill(again(context)) },
  { name: 'duplicate-at-once', acts: (context: MoveContext) => [context.request('register'), again(context)] },
  { name: 'reuse-id', isRepeat: true, acts: reusing((last) => (last === 'notify' ? 'circuit-restoration' : 'notify')) },
  { name: 'reuse-id-to-register', acts: reusing((last) => (last === 'register' ? 'warm-register' : 'register')) },
  { name: 'same-id-in-one-message', acts: pair((_, first) => first) },
  { name: 'lower-id', acts: pair(({ session }) => session.ids.earlier()) },
].map((move) => ({ ...move, group: 'duplicates' }));

type Stray = (context: MoveContext, id: number) => Transaction[];

/** Makes a move for each id that a stray may have: a new one, our last request's, or an answered request's. */
function strays(group: SequenceGroup, kinds: Record<string, Stray>, ids: readonly string[]): Move[] {
  return Object.entries(kinds).flatMap(([kind, make]) =>
    ids.map((which) => ({
      name: `${kind}-to-${which}-id`,
      group,
      acts: (context: MoveContext) => {
        const answers = which !== 'finished' ? undefined : group === 'segments' ? context.finished : context.answered;
        const id = which === 'own' ? context.last.id : (answers?.id ?? context.session.ids.next());
        return make(context, id).map((transaction) => transactionsAct(context, [transaction], answers));
      },
    })),
  );
}

function ack(name: string, ranges: (id: number, context: MoveContext) => AckRange[]): Move {
  const acts: Move['acts'] = (context) => [
    transactionsAct(context, [{ kind: 'ack', ranges: ranges(context.last.id, context) }]),
  ];
  return { name, group: 'strays', acts };
}

const STRAYS: Move[] = [
  ack('ack', (first) => [{ first }]),
  ...strays(
    'strays',
    {
      reply: (context, id) => [auditReply(context, id)],
      pending: (_, id) => [{ kind: 'pending', id }],
      'error-reply': (_, id) => [{ kind: 'reply', id, immAckRequired: true, error: { code: ErrorCode.busy } }],
    },
    ['new', 'own', 'finished'],
  ),
  ack('ack-unsent', (_, { session }) => [{ first: session.ids.next() }]),
  ack('ack-twice', (first) => [{ first }, { first }]),
  ack('ack-range', (id) => [{ first: id - 100, last: id + 100 }]),
  ack('ack-backwards', (id) => [{ first: id, last: id - 1 }]),
  {
    name: 'ack-before-reply',
    group: 'strays',
    acts: (context) => [
      context.request('notify'),
      transactionsAct(context, [{ kind: 'ack', ranges: [{ first: context.last.id }] }]),
    ],
  },
  {
    name: 'message-error',
    group: 'strays',
    acts: ({ raw: { codec, sender }, session }) => {
      const error = { code: ErrorCode.messageSyntax };
      return [{ kind: 'message', bytes: codec.encode({ version: session.versions.agreed, mid: sender.mid, error }) }];
    },
  },
];

/** A negative number marks a last segment. */
export const BROKEN_SEGMENTS: Readonly<Record<string, readonly number[]>> = {
  'segments-without-end': [1, 2],
  'last-segment-only': [-3],
  'segments-backwards': [-3, 2, 1],
  'segment-twice': [1, 1, -2],
  'segment-after-last': [1, -2, 3],
  'two-last-segments': [-1, -2],
  'segment-zero': [0, -1],
  'highest-segment': [1, -UINT16],
};

export function segmentsOf(reply: TransactionReply, numbers: readonly number[]): TransactionReply[] {
  const { id, immAckRequired, actions, error } = reply;
  return numbers.map((number) => ({
    kind: 'reply',
    id,
    immAckRequired,
    actions,
    error,
    segmentNumber: Math.abs(number),
    segmentationComplete: number < 0 || undefined,
  }));
}

const SEGMENTS: Move[] = [
  ...Object.entries(BROKEN_SEGMENTS).flatMap(([name, numbers]) =>
    strays('segments', { [name]: (context, id) => segmentsOf(auditReply(context, id), numbers) }, ['finished']),
  ),
  ...strays('segments', { 'segment-reply': (_, id) => [{ kind: 'segmentReply', id, segmentNumber: 1 }] }, [
    'own',
    'new',
  ]),
];

const drop = (kind: 'abort' | 'close'): Act => ({ kind, bytes: NO_BYTES });

function partOfFrame(context: MoveContext, end: number): Act {
  const { session, raw } = context;
  return { kind: 'raw', bytes: raw.frame(session.request(raw, 'notify', session.ids.next())).subarray(0, end) };
}

const LINK_DROPS: Move[] = (['abort', 'close'] as const).flatMap((how) =>
  Object.entries<Move['acts']>({
    '': () => [drop(how)],
    '-before-reply': (context) => [{ ...context.request('register'), id: undefined }, drop(how)],
    '-in-header': (context) => [partOfFrame(context, 2), drop(how)],
    '-in-message': (context) => [partOfFrame(context, -8), drop(how)],
  }).map(([when, acts]) => ({ name: `${how}${when}`, group: 'link-drops' as const, acts })),
);

const PROCEDURE_MOVES: Move[] = PROCEDURE_NAMES.map((procedure) => ({
  name: procedure,
  group: 'order',
  procedure,
  acts: (context) => [context.request(procedure)],
}));

export const MOVES: readonly Move[] = [...PROCEDURE_MOVES, ...DUPLICATES, ...STRAYS, ...SEGMENTS, ...LINK_DROPS];
