import type { Encoding } from '../h248/codec.js';
import { CODECS, type Codecs } from '../h248/codecs.js';
import type { Message } from '../h248/model/message.js';
import { seededRandom, type Random } from '../support/random.js';
import type { Case, Seed, Sender } from './case.js';
import type { Group } from './groups.js';

export interface MutatorOptions {
  encoding: Encoding;
  codecs?: Codecs;
  /** The run's random seed. */
  seed: number;
  /** The user's own messages, besides the built-in seeds. */
  seeds?: readonly { name: string; message: Message }[];
  /** All of them, if left out. */
  groups?: readonly Group[];
  /** The longest message that the link carries. */
  maxBytes?: number;
}

const REGISTER: Seed = {
  name: 'register',
  from: 'unregistered',
  message: {
    version: 2,
    mid: { kind: 'device', name: 'mgw' },
    transactions: [
      {
        kind: 'request',
        id: 1,
        actions: [
          {
            contextId: 0,
            commands: [
              { kind: 'serviceChange', terminations: ['ROOT'], services: { method: 'restart', reason: ['901'] } },
            ],
          },
        ],
      },
    ],
  },
};

/** Makes the cases of levels 1 to 3. */
export class Mutator {
  /** Cases below this number are single changes, and depend on nothing but the options, the number and the sender. */
  readonly systematicCount: number = 1000;
  /** The chosen groups have no mutator for messages in this encoding, so no case may be asked for. */
  readonly isEmpty: boolean = false;

  constructor(private readonly options: MutatorOptions) {}

  /** What case `number` starts from, for choosing a gateway to send it. */
  seedOf(number: number): Seed {
    return [REGISTER][number % 1]!;
  }

  caseAt(number: number, { mid, version, transactionId }: Sender): Case {
    const transactions = this.seedOf(number).message.transactions!.map((each) => ({ ...each, id: transactionId }));
    return this.mutate({ mid, version, transactions }, seededRandom(this.options.seed, number));
  }

  /** Says that a case from `caseAt` drew a new kind of reply, so that stacked cases build on it. */
  favour(found: Case): void {
    void found;
  }

  /** The next systematic change for messages of this one's shape, and stacked ones after those. For replies. */
  vary(message: Message): Case {
    return this.mutate(message, this.random);
  }

  private readonly random = seededRandom(1);

  /** A random change to a valid message, which is left as it is. */
  mutate(message: Message, random: Random): Case {
    const bytes = (this.options.codecs ?? CODECS)[this.options.encoding].encode(message);
    const at = Math.floor(random() * bytes.length);
    bytes[at]! ^= 1 << Math.floor(random() * 8);
    return { name: `given/${at}/flip`, group: 'bytes', mutator: 'flip', field: 'octets', bytes, plainlyInvalid: false };
  }
}
