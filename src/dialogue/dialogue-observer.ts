import { errorWithText, ErrorCode } from '../h248/error-codes.js';
import { firstError } from '../h248/model/first-error.js';
import { streamsOf } from '../h248/model/media.js';
import type { ActionRequest, TransactionResult } from '../h248/model/message.js';
import type { ErrorDescriptor } from '../h248/model/values.js';
import { NO_CALL_METER } from '../mc/call-meter.js';
import { named } from '../mc/parameters.js';
import type { Gateway } from '../mgw/gateway.js';
import { ignore } from '../support/ignore.js';
import type { NoticeKind, Notices } from '../transaction/layer.js';
import type { Measurement, Meter } from '../transaction/measurement.js';
import type { IncomingRequest } from '../transaction/responder.js';
import { DialogueJudge, leakedIn } from './dialogue-judge.js';
import type { RequestFault } from './request-faults.js';
import { conclude, emptyRows, isRowName, type Row, type RowName } from './rows.js';

/** What TS 29.232 table 14.2.41.1 asks for whatever the service, as it is encoded. */
const MANDATORY = [
  ['threegiptra/ipv4trans', 'threegiptra/ipv6trans'],
  ['threegiptra/UDport'],
  ['BCP/BNCChar'],
  ['threegup/mode'],
  ['threegup/upversions'],
  ['threegup/delerrsdu'],
  ['threegup/interface'],
  ['GB/BNCChange', 'GB/*'],
  ['g/cause', 'g/*'],
];

/** Names the mandatory items that a Prepare IP Transport request leaves out. */
function ipTransportFault(actions: ActionRequest[]): string | undefined {
  const items = actions
    .flatMap(({ commands }) => commands.flatMap((command) => (command.kind === 'add' ? command.descriptors : [])))
    .flatMap((descriptor): { name: string }[] => {
      if (descriptor?.kind === 'events') return descriptor.events;
      if (descriptor?.kind !== 'media') return [];
      const { localControl, local = [] } = streamsOf(descriptor)[0] ?? {};
      return [descriptor.terminationState?.properties ?? [], localControl?.properties ?? [], ...local].flat();
    });
  const missing = MANDATORY.filter((names) => !names.some((name) => named(items, name))).map(([name]) => name);
  return missing.length > 0 ? `the request has no ${missing.join(', ')}` : undefined;
}

/** The keys of a profile that change how the target is judged. */
interface Judging {
  readonly waive: Readonly<Partial<Record<string, string>>>;
  readonly thresholds: { readonly contextAge?: number | undefined };
}

/** One of the gateway's own requests. */
export interface Attempt {
  readonly procedure: string;
  readonly messages: Row['messages'];
  failure: string | undefined;
}

/** An audit may ask for anything, but on Mc only in the forms of TS 29.232 table 14.1.10.1. */
function auditFault(procedure: string, error: ErrorDescriptor | undefined): string | undefined {
  const isMisformed = error?.code === ErrorCode.badIdentifier || error?.code === ErrorCode.illegalDescriptor;
  return isMisformed && procedure.startsWith('audit')
    ? `the gateway had to refuse ${procedure} with ${errorWithText(error)}`
    : undefined;
}

/** Watches all that passes between one gateway and the target, and judges the target's own requests. */
export class DialogueObserver implements Meter, Notices {
  readonly rows = emptyRows();
  /** The gateway's requests since the checklist last emptied this list. */
  attempts: Attempt[] = [];
  /** This is called for each request from the target. */
  onServed: ((error: ErrorDescriptor | undefined, messages: Row['messages']) => void) | undefined = undefined;
  /** Why the link is not up, if it is not. */
  linkTrouble = '';
  linksLost = 0;
  private lastReceived: Uint8Array = new Uint8Array();
  private lastSent: Uint8Array = new Uint8Array();
  private unsent: Attempt | undefined = undefined;
  /** The time of the message or timer that is being handled. */
  now = 0;
  /** The judge treats the target's requests just as in a load. */
  readonly judge = new DialogueJudge(
    () => this.now,
    { ...NO_CALL_METER, ended: (outcome) => outcome === 'completed' && conclude(this.rows.release, undefined, []) },
    (fault, detail) => this.refused(fault, detail),
  );
  private staleRequests = 0;
  /** The row of the request that was answered last. */
  private servedRow: RowName = 'calls';

  constructor(private readonly plan: Judging) {}

  sent(bytes: Uint8Array): void {
    this.lastSent = new Uint8Array(bytes);
    this.unsent?.messages.push({ isSent: true, bytes: this.lastSent });
    this.unsent = undefined;
  }

  received(bytes: Uint8Array): void {
    this.lastReceived = new Uint8Array(bytes);
    conclude(this.rows.syntax, undefined, []);
  }

  note(kind: NoticeKind, detail: string): void {
    if (kind === 'undecodable' && !this.plan.waive.undecodable)
      conclude(this.rows.syntax, detail, [{ isSent: false, bytes: this.lastReceived }]);
  }

  begin(procedure: string): Measurement {
    const attempt: Attempt = (this.unsent = { procedure, messages: [], failure: undefined });
    // The list is bounded, because the target can provoke any number of requests.
    if (this.attempts.length < 100) this.attempts.push(attempt);
    const replied = (failure: string | undefined): void => {
      attempt.failure ??= failure;
      attempt.messages.push({ isSent: false, bytes: this.lastReceived });
    };
    return {
      retransmitted: ignore,
      redirected: ignore,
      unusable: (reason) => (attempt.failure = reason),
      answered: () => replied(undefined),
      rejected: (error, _now, isExpected) =>
        replied(isExpected ? undefined : `the target answered with ${errorWithText(error)}`),
      timedOut: () =>
        (attempt.failure = this.linkTrouble ? `there is no link: ${this.linkTrouble}` : 'the target did not answer'),
    };
  }

  served(procedure: string, { actions }: IncomingRequest, result: TransactionResult): void {
    const error = firstError(result);
    const messages = this.lastExchange();
    const isOwnRow = isRowName(procedure) && procedure !== 'notify';
    const row = (this.servedRow = isOwnRow ? procedure : procedure.startsWith('audit') ? 'audit-state' : 'calls');
    const failure = procedure === 'prepare-ip-transport' ? ipTransportFault(actions) : auditFault(procedure, error);
    // An audit of something else cannot pass that row.
    if (failure ?? (!error && (isOwnRow || row === 'calls'))) conclude(this.rows[row], failure, messages);
    this.onServed?.(error, messages);
  }

  /** Fails the row on releases if the target has left calls behind. */
  checkReleases(gateway: Gateway): void {
    const census = this.judge.census([gateway], Infinity, this.plan.thresholds.contextAge);
    const leaked = this.plan.waive['unreleased-call'] ? 0 : leakedIn(census);
    if (leaked > 0)
      conclude(this.rows.release, `the target never released ${leaked} of its calls: ${census.example}`, []);
  }

  private refused(fault: RequestFault, detail: string): void {
    // The checklist holds that against the step that took the thing out of service.
    if (fault === 'outOfServiceRequest') return;
    // As in a load, a single stale request may just have been overtaken.
    if (fault === 'staleRequest' && ++this.staleRequests === 1) return;
    const isUnsupported = fault === 'unsupportedRequest';
    if (!this.plan.waive[isUnsupported ? 'unsupported-request' : 'wrong-request'])
      conclude(this.rows[this.servedRow], detail, this.lastExchange(), isUnsupported ? 'inconclusive' : 'fail');
  }

  private lastExchange(): Row['messages'] {
    return [
      { isSent: false, bytes: this.lastReceived },
      { isSent: true, bytes: this.lastSent },
    ];
  }
}
