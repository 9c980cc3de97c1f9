// The moves of level 5 that need no call: those with an open request, with a second party, or with ever new names.
import { ErrorCode } from '../../h248/error-codes.js';
import { EncodeError } from '../../h248/errors.js';
import type { ServiceChangeParms } from '../../h248/model/commands.js';
import { NULL_CONTEXT, type ActionRequest, type Transaction, type TransactionReply } from '../../h248/model/message.js';
import type { Mid } from '../../h248/model/mid.js';
import type { FuzzProcedure } from '../../mc/procedures.js';
import { serviceChangeOn, servicesOf, type ServiceChange } from '../../mc/service-changes.js';
import { circuitName } from '../../mc/terminations.js';
import { changeRequest, usualEvent } from '../../mgw/requests.js';
import { introductionOf } from '../../mgw/settings.js';
import { notifyActions } from '../../mgw/state/detection.js';
import { versionFor } from '../procedures.js';
import { plus } from '../replay/renumber.js';
import { NO_BYTES, type Act, type Borrowed } from '../step.js';
import { auditReply, segmentsOf, transactionsAct, type Move, type MoveContext } from './moves.js';

/** Encodes transactions under any MID. The result is empty if they cannot be encoded. */
export function messageAs(
  { raw, session }: MoveContext,
  mid: Mid,
  transactions: Transaction[],
  version = session.versions.agreed,
): Uint8Array {
  try {
    return raw.codec.encode({ version, mid, transactions });
  } catch (error) {
    if (error instanceof EncodeError) return NO_BYTES;
    throw error;
  }
}

/** Answers the open request with a changed reply. */
export function replyAct(context: MoveContext, change: Partial<TransactionReply> = {}, borrowed?: Borrowed): Act {
  const { request: answers, reply, version } = context.open!;
  return { kind: 'message', bytes: context.raw.message([{ ...reply, ...change }], version), answers, borrowed };
}

const offBy =
  (by: number): Move['acts'] =>
  (context) => [replyAct(context, { id: plus(context.open!.reply.id, by) }, { offsets: { transactionId: by } })];

const OPEN: Omit<Move, 'group'>[] = [
  { name: 'hold-request', acts: () => [] },
  { name: 'answer', closesOpen: true, acts: (context) => [replyAct(context)] },
  { name: 'answer-and-hold', acts: (context) => [replyAct(context)] },
  { name: 'answer-wanting-ack', acts: (context) => [replyAct(context, { immAckRequired: true })] },
  { name: 'answer-next-id', acts: offBy(1) },
  { name: 'answer-previous-id', acts: offBy(-1) },
  {
    name: 'answer-error',
    acts: (context) => [replyAct(context, { actions: undefined, error: { code: ErrorCode.internalFailure } })],
  },
  {
    name: 'pending',
    acts: (context) => [
      transactionsAct(context, [{ kind: 'pending', id: context.open!.reply.id }], context.open!.request),
    ],
  },
  {
    name: 'ack-its-id',
    acts: (context) => [
      transactionsAct(context, [{ kind: 'ack', ranges: [{ first: context.open!.reply.id }] }], context.open!.request),
    ],
  },
  { name: 'never-answer', closesOpen: true, acts: () => [] },
  {
    name: 'request-with-its-id',
    acts: ({ session, raw, open }) => [{ kind: 'message', bytes: session.request(raw, 'notify', open!.reply.id) }],
  },
];
export const OPEN_MOVES: readonly Move[] = OPEN.map((move) => ({ ...move, group: 'calls', needsOpen: true }));

/** A second MID at the gateway's own address. */
const twinOf = ({ raw }: MoveContext): Mid => ({ kind: 'device', name: `twin${raw.number}` });

function requestAs(context: MoveContext, mid: Mid, procedure: FuzzProcedure): Act {
  const { session, raw } = context;
  const id = session.ids.next();
  const { version, transactions } = raw.codec.decode(session.request(raw, procedure, id));
  return { kind: 'message', bytes: messageAs(context, mid, transactions!, version), id };
}

/** A registration with other parameters than the gateway's usual ones. */
function registering(
  { raw, session }: MoveContext,
  change: Partial<ServiceChangeParms>,
  procedure: ServiceChange & FuzzProcedure = 'register',
): Act[] {
  const { fleet, equipment } = raw.model;
  const services = { ...servicesOf(procedure, fleet.settings.reasons), ...introductionOf(equipment), ...change };
  const id = session.ids.next();
  const request: Transaction = { kind: 'request', id, actions: serviceChangeOn(fleet.root, services) };
  return [{ kind: 'message', bytes: raw.message([request], versionFor(procedure, session.versions)), id }];
}

const withPortOf = ({ raw }: MoveContext): Partial<ServiceChangeParms> => ({
  address: { kind: 'port', port: raw.wire.local.port },
});

/** These leave something in the target's record of the gateway, which a later move may trip over. */
export const VARIED_MOVES: readonly Move[] = Object.entries<Move['acts']>({
  'register-in-version-1': (context) => registering(context, { version: 1 }),
  'register-in-version-3': (context) => registering(context, { version: 3 }),
  'register-with-port': (context) => registering(context, withPortOf(context)),
  'register-with-delay': (context) => registering(context, { delay: 1 }),
  'hand-off-to-target': (context) => registering(context, { mgcIdToTry: context.raw.targetMid }, 're-register'),
}).map(([name, acts]) => ({ name, group: 'guided', acts }));

const asUs = ({ raw }: MoveContext, act: Act): Act[] => [{ ...act, borrowed: { midOf: raw.number } }];
const ackOf = ({ last }: MoveContext): Transaction[] => [{ kind: 'ack', ranges: [{ first: last.id }] }];

function answeredBy(midOf: (context: MoveContext) => Mid): Move['acts'] {
  return (context) => {
    const { raw, open } = context;
    const mid = midOf(context);
    const sources = [{ gateway: raw.number, request: open!.request }];
    const borrowed = { sources, offsets: { transactionId: 0 }, midOf: mid === raw.mid ? raw.number : undefined };
    return [{ kind: 'message', bytes: messageAs(context, mid, [open!.reply], open!.version), borrowed }];
  };
}

const STOLEN: readonly FuzzProcedure[] = [
  'register',
  'notify',
  'failure',
  'communication-up',
  'lock',
  'circuit-forced',
  'warm-register',
  'failover',
];

const BY_PARTNER: Omit<Move, 'group'>[] = [
  ...STOLEN.map((procedure) => ({
    name: `partner-as-us-${procedure}`,
    acts: (context: MoveContext) => asUs(context, requestAs(context, context.raw.mid, procedure)),
  })),
  ...STOLEN.slice(0, 6).map((procedure) => ({
    name: `partner-${procedure}`,
    acts: ({ partner }: MoveContext) => [partner!.request(procedure)],
  })),
  { name: 'partner-register-with-our-port', acts: (context) => registering(context.partner!, withPortOf(context)) },
  {
    name: 'partner-repeats',
    acts: (context) => asUs(context, { kind: 'message', bytes: context.last.bytes, id: context.last.id }),
  },
  {
    name: 'partner-same-id',
    acts: ({ session, partner, last: { id, procedure } }) => [
      { kind: 'message', bytes: session.request(partner!.raw, procedure, id), id },
    ],
  },
  { name: 'partner-acks', acts: (context) => [transactionsAct(context.partner!, ackOf(context))] },
  { name: 'partner-as-us-acks', acts: (context) => asUs(context, transactionsAct(context, ackOf(context))) },
  { name: 'partner-answers', needsOpen: true, acts: answeredBy(({ partner }) => partner!.raw.mid) },
  { name: 'partner-as-us-answers', needsOpen: true, acts: answeredBy(({ raw }) => raw.mid) },
];

const BY_TWIN: Omit<Move, 'group'>[] = [
  ...STOLEN.slice(0, 3).map((procedure) => ({
    name: `twin-${procedure}`,
    acts: (context: MoveContext) => [requestAs(context, twinOf(context), procedure)],
  })),
  ...STOLEN.slice(0, 2).map((procedure) => ({
    name: `as-target-${procedure}`,
    acts: (context: MoveContext) => [requestAs(context, context.raw.targetMid ?? context.raw.mid, procedure)],
  })),
  { name: 'twin-answers', needsOpen: true, acts: answeredBy(twinOf) },
];

export const TWO_PARTY_MOVES: readonly Move[] = [
  ...BY_PARTNER.map((move) => ({ ...move, isByPartner: true })),
  ...BY_TWIN,
].map((move) => ({ ...move, group: 'two-party' }));

export function requestAct({ session, raw }: MoveContext, actions: ActionRequest[], borrowed?: Borrowed): Act {
  const id = session.ids.next();
  return { kind: 'message', bytes: raw.request(id, actions, session.versions.agreed), id, borrowed };
}

/** Each repeat of these moves names something new, and so fills a table that the same message would not. */
const FILLING: Record<string, (context: MoveContext, serial: number) => Act> = {
  'new-context': (context, serial) =>
    requestAct(
      context,
      notifyActions(context.raw.model, serial, `Ephemeral_${serial}`, serial, usualEvent('g/cause'), 0),
    ),
  'new-circuit': (context, serial) =>
    requestAct(
      context,
      changeRequest(context.raw.model, 'termination-out-of-service', circuitName(1 + (serial >> 4), 1 + (serial & 15)))
        .actions,
    ),
  'new-event': (context, serial) =>
    requestAct(
      context,
      notifyActions(
        context.raw.model,
        NULL_CONTEXT,
        context.raw.model.fleet.root,
        0,
        usualEvent(`x${(0x8000 | serial).toString(16).slice(-4)}/x0001`),
        0,
      ),
    ),
  'new-mid': (context) => requestAs(context, { kind: 'device', name: `mgw${context.session.ids.next()}` }, 'register'),
  'new-segment': (context) =>
    transactionsAct(context, segmentsOf(auditReply(context, context.session.ids.next()), [1])),
  'cut-short': (context) => ({ kind: 'message', bytes: context.request('notify').bytes.subarray(0, -4) }),
};

export const FILLING_MOVES: readonly Move[] = Object.entries(FILLING).map(([name, make]) => ({
  name,
  group: name === 'new-segment' ? 'segments' : 'long-floods',
  acts: (context) => [make(context, 1 + (context.session.ids.next() % 2 ** 20))],
}));
