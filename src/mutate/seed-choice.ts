// Which seeds a run uses, and in what order.
import type { Codec } from '../h248/codec.js';
import { EncodeError } from '../h248/errors.js';
import type { Message } from '../h248/model/message.js';
import { spelled } from './change.js';
import { fieldsOf } from './outline.js';
import { builtInSeeds, seedFrom, type RankedSeed, type SeedSettings } from './seeds.js';

export interface UserSeed {
  readonly name: string;
  readonly message: Message;
}

export interface UnusableSeed {
  readonly name: string;
  readonly reason: string;
}

export interface SeedChoice {
  readonly seeds: RankedSeed[];
  readonly unusable: UnusableSeed[];
}

/** A capture has the same few messages over and over. These many that are alike, and in all, become seeds. */
const MAX_ALIKE = 3;
const MAX_USER_SEEDS = 200;

function refusalOf(codec: Codec, message: Message): string | undefined {
  try {
    codec.encode(message);
    return undefined;
  } catch (error) {
    if (error instanceof EncodeError) return error.message;
    throw error;
  }
}

/** The user's seeds rank with a gateway's own requests, and come straight after them. */
export function chooseSeeds(codec: Codec, offered: readonly UserSeed[], settings?: SeedSettings): SeedChoice {
  const unusable: UnusableSeed[] = [];
  const counts = new Map<string, number>();
  const byRank: RankedSeed[][] = Array.from({ length: MAX_ALIKE }, () => []);
  for (const { name, message } of offered) {
    const reason = refusalOf(codec, message);
    if (reason !== undefined) {
      unusable.push({ name, reason });
      continue;
    }
    const fields = fieldsOf(message.transactions);
    const count = counts.get(fields) ?? 0;
    counts.set(fields, count + 1);
    byRank[count]?.push(seedFrom(name.replace(/[^!-~]/g, spelled), message, true));
  }
  const builtIn = builtInSeeds(settings).filter(({ message }) => refusalOf(codec, message) === undefined);
  const seeds = [
    ...builtIn.filter(({ isCentral }) => isCentral),
    ...byRank.flat().slice(0, MAX_USER_SEEDS),
    ...builtIn.filter(({ isCentral }) => !isCentral),
  ];
  return { seeds, unusable };
}
