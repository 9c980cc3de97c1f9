// The moves that sequences are made of. Each message is well-formed by itself: the fault is in when it comes.
import { ErrorCode } from '../../h248/error-codes.js';
import { UINT16 } from '../../h248/limits.js';
import {
  NULL_CONTEXT,
  type AckRange,
  type Transaction,
  type TransactionReply,
  type TransactionRequest,
} from '../../h248/model/message.js';
import type { SequenceGroup } from '../../profile/fuzz-schema.js';
import { PROCEDURE_NAMES, type Procedure } from '../procedures.js';
import type { Session } from '../session.js';
import type { Station } from '../gateway/raw-gateway.js';
import { NO_BYTES, type Act, type Answered } from '../step.js';

/** A gateway in the middle of a sequence. */
export interface Speaker {
  readonly session: Session;
  readonly station: Station;
  /** Its last valid request. */
  readonly last: { readonly id: number; readonly bytes: Uint8Array; readonly procedure: Procedure };
  /** The last request of the target's that it has answered. */
  readonly answered: Answered | undefined;
  /** One that it has answered and that may get segments. */
  readonly finished: Answered | undefined;
  /** A new valid request, which becomes the last. */
  request(procedure: Procedure): Act;
}

export interface Move {
  readonly name: string;
  readonly group: SequenceGroup;
  /** Set if it is a valid request. */
  readonly procedure?: Procedure;
  /** Its request has the id of the last, so it must get that one's reply. */
  readonly isRepeat?: boolean;
  acts(speaker: Speaker): Act[];
}

/** Segments are of version 3, but a stack may be sent them in any. */
function message({ station, session }: Speaker, transactions: Transaction[], answers?: Answered): Act {
  const hasSegments = transactions.some((transaction) => 'segmentNumber' in transaction);
  return { kind: 'message', bytes: station.message(transactions, hasSegments ? 3 : session.versions.agreed), answers };
}

function auditReply({ station }: Speaker, id: number): TransactionReply {
  const commands = [{ kind: 'auditValue' as const, termination: station.model.fleet.root, descriptors: [] }];
  return { kind: 'reply', id, actions: [{ contextId: NULL_CONTEXT, commands }] };
}

const again = ({ last: { id, bytes } }: Speaker): Act => ({ kind: 'message', bytes, id });

function reusing(procedureAfter: (last: Procedure) => Procedure): Move['acts'] {
  return ({ session, station, last: { id, procedure } }) => [
    { kind: 'message', bytes: session.request(station, procedureAfter(procedure), id), id },
  ];
}

/** Two requests in one message. */
function pair(secondId: (speaker: Speaker, first: number) => number): Move['acts'] {
  return (speaker) => {
    const request = speaker.station.codec.decode(speaker.request('notify').bytes)
      .transactions![0] as TransactionRequest;
    const { id, actions } = request;
    const { kind, bytes } = message(speaker, [request, { kind: 'request', id: secondId(speaker, id), actions }]);
    return [{ kind, bytes, id }];
  };
}

const DUPLICATES: Move[] = [
  { name: 'duplicate', isRepeat: true, acts: (speaker: Speaker) => [again(speaker)] },
  { name: 'duplicate-burst', acts: (speaker: Speaker) => Array<Act>(8).fill(again(speaker)) },
  { name: 'duplicate-at-once', acts: (speaker: Speaker) => [speaker.request('register'), again(speaker)] },
  { name: 'reuse-id', isRepeat: true, acts: reusing((last) => (last === 'notify' ? 'circuit-restoration' : 'notify')) },
  { name: 'reuse-id-to-register', acts: reusing((last) => (last === 'register' ? 'warm-register' : 'register')) },
  { name: 'same-id-in-one-message', acts: pair((_, first) => first) },
  { name: 'lower-id', acts: pair(({ session }) => session.ids.earlier()) },
].map((move) => ({ ...move, group: 'duplicates' }));

type Stray = (speaker: Speaker, id: number) => Transaction[];

/** One move for each id that a stray may bear: a new one, that of our own request, and that of a finished one of the target's. */
function strays(group: SequenceGroup, kinds: Record<string, Stray>, ids: readonly string[]): Move[] {
  return Object.entries(kinds).flatMap(([kind, make]) =>
    ids.map((which) => ({
      name: `${kind}-to-${which}-id`,
      group,
      acts: (speaker: Speaker) => {
        const answers = which !== 'finished' ? undefined : group === 'segments' ? speaker.finished : speaker.answered;
        const id = which === 'own' ? speaker.last.id : (answers?.id ?? speaker.session.ids.next());
        return make(speaker, id).map((transaction) => message(speaker, [transaction], answers));
      },
    })),
  );
}

function ack(name: string, ranges: (id: number, speaker: Speaker) => AckRange[]): Move {
  const acts: Move['acts'] = (speaker) => [
    message(speaker, [{ kind: 'ack', ranges: ranges(speaker.last.id, speaker) }]),
  ];
  return { name, group: 'strays', acts };
}

const STRAYS: Move[] = [
  ack('ack', (first) => [{ first }]),
  ...strays(
    'strays',
    {
      reply: (speaker, id) => [auditReply(speaker, id)],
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
    acts: (speaker) => [
      speaker.request('notify'),
      message(speaker, [{ kind: 'ack', ranges: [{ first: speaker.last.id }] }]),
    ],
  },
  {
    name: 'message-error',
    group: 'strays',
    acts: ({ station: { codec, sender }, session }) => {
      const error = { code: ErrorCode.messageSyntax };
      return [{ kind: 'message', bytes: codec.encode({ version: session.versions.agreed, mid: sender.mid, error }) }];
    },
  },
];

/** A negative number is that of a last segment. */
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
    strays('segments', { [name]: (speaker, id) => segmentsOf(auditReply(speaker, id), numbers) }, ['finished']),
  ),
  ...strays('segments', { 'segment-reply': (_, id) => [{ kind: 'segmentReply', id, segmentNumber: 1 }] }, [
    'own',
    'new',
  ]),
];

const drop = (kind: 'abort' | 'close'): Act => ({ kind, bytes: NO_BYTES });

function partOfFrame(speaker: Speaker, end: number): Act {
  const { session, station } = speaker;
  return { kind: 'raw', bytes: station.frame(session.request(station, 'notify', session.ids.next())).subarray(0, end) };
}

/** Only for a transport with connections. */
const LINK_DROPS: Move[] = (['abort', 'close'] as const).flatMap((how) =>
  Object.entries<Move['acts']>({
    '': () => [drop(how)],
    '-before-reply': (speaker) => [{ ...speaker.request('register'), id: undefined }, drop(how)],
    '-in-header': (speaker) => [partOfFrame(speaker, 2), drop(how)],
    '-in-message': (speaker) => [partOfFrame(speaker, -8), drop(how)],
  }).map(([when, acts]) => ({ name: `${how}${when}`, group: 'link-drops' as const, acts })),
);

const PROCEDURE_MOVES: Move[] = PROCEDURE_NAMES.map((procedure) => ({
  name: procedure,
  group: 'order',
  procedure,
  acts: (speaker) => [speaker.request(procedure)],
}));

export const MOVES: readonly Move[] = [...PROCEDURE_MOVES, ...DUPLICATES, ...STRAYS, ...SEGMENTS, ...LINK_DROPS];
