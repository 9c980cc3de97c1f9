import type { Message, MessageHeader } from '../h248/model/message.js';
import type { TerminationId } from '../h248/model/termination-id.js';
import type { MutatorGroup } from './groups.js';

/** What makes a case the sending gateway's own. An id that is left out stays as the seed has it. */
export interface CaseSender extends MessageHeader {
  /** Not used before. A message of many transactions gives the others scattered ids from 2^31 up. */
  transactionId: number;
  /** One of the gateway's circuits, and all the circuits of its group (`TDM_1/*`). */
  circuit?: TerminationId;
  circuitGroup?: TerminationId;
  /** A live context, and a termination in it. */
  contextId?: number;
  termination?: TerminationId;
  /** Of the Events descriptor on that termination, and of the one on ROOT. */
  requestId?: number;
  rootRequestId?: number;
}

/** A valid message that cases start from. */
export interface Seed {
  readonly name: string;
  readonly message: Message;
  /** The state of a gateway that would send it. */
  readonly from: 'unregistered' | 'registered' | 'call';
}

/** A case's row in the coverage table. A stacked case has that of its last change. */
export interface CaseLabel {
  readonly group: MutatorGroup;
  readonly mutator: string;
  readonly field: string;
}

export interface Case extends CaseLabel {
  /** `seed/field/mutator:value`, and `+field/mutator:value` for each further change. */
  readonly name: string;
  /** The name in pieces, which outlive the case. To keep these is much cheaper than to make and keep the name. */
  readonly nameParts: readonly string[];
  /** The caller's to keep. */
  readonly bytes: Uint8Array;
  /** No reading of H.248 allows it, so a reply to its request without an error is a fault. */
  readonly plainlyInvalid: boolean;
}
