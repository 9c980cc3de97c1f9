// Picks the messages of one gateway, transaction or context out of a capture, in one pass.
import type { CapturedPath } from '../../capture/payload.js';
import { ALL_CONTEXTS, CHOOSE_CONTEXT, type Message, type Transaction } from '../../h248/model/message.js';
import { formatMid } from '../../h248/model/mid.js';
import { formatAddress, type Address } from '../../support/address.js';

/** A message must meet all the conditions that are given. */
export interface FilterConditions {
  /** A MID, with or without its brackets, or an IP address with or without a port. */
  gateway?: string;
  transaction?: number;
  context?: number;
}

interface Routed {
  message: Message;
  captured?: CapturedPath;
}

/** These bound what is remembered, whatever the capture holds. */
const MAX_REMEMBERED = 50_000;
const MAX_HELD_PER_NODE = 16;

/** Adds an entry to a map, and forgets the oldest half of the map when it is full. */
export function remember<Value>(map: Map<string, Value>, key: string, value: Value): void {
  if (map.size >= MAX_REMEMBERED) for (const old of [...map.keys()].slice(0, MAX_REMEMBERED / 2)) map.delete(old);
  map.set(key, value);
}

/** Names the two ends of a message. Without addresses, as in a file of messages, both are ''. */
export function endsOf({ source, destination, opc, dpc }: CapturedPath = {}): [from: string, to: string] {
  const name = (address: Address | undefined, pointCode: number | undefined): string =>
    `${address ? formatAddress(address) : ''}${pointCode === undefined ? '' : `/${pointCode}`}`;
  return [name(source, opc), name(destination, dpc)];
}

/** Tells whether a MID or an address is the one that the user wrote. The port may be left out. */
export function isNamed(name: string, wanted: string): boolean {
  const bare = (text: string): string => text.toLowerCase().replace(/[<>[\]]/g, '');
  return bare(name) === bare(wanted) || bare(name.replace(/:\d+(?:\/\d+)?$/, '')) === bare(wanted);
}

export function hasTransaction({ transactions = [] }: Message, id: number): boolean {
  return transactions.some((each) =>
    each.kind === 'ack' ? each.ranges.some(({ first, last = first }) => id >= first && id <= last) : each.id === id,
  );
}

export function namesContext(transaction: Transaction, id: number): boolean {
  return 'actions' in transaction && (transaction.actions ?? []).some(({ contextId }) => contextId === id);
}

/**
 * A message to a gateway does not have its MID, and the Add that opens a context does not have its id. Such a message
 * is held back until a later one shows that it is wanted.
 */
export class MessageFilter<Item extends Routed> {
  /** For each address that has sent anything, this tells whether it has used the wanted MID. */
  private readonly isWanted = new Map<string, boolean>();
  private readonly toUnknown = new Map<string, Item[]>();
  /** The requests that name the context, and those that may turn out to have opened it. */
  private readonly requests = new Map<string, Item | 'shown'>();

  constructor(private readonly conditions: FilterConditions) {}

  /** Gives the messages that are now known to be wanted. */
  add(item: Item): Item[] {
    const { transaction } = this.conditions;
    return this.ofGateway(item)
      .flatMap((each) => this.ofContext(each))
      .filter(({ message }) => transaction === undefined || hasTransaction(message, transaction));
  }

  private ofGateway(item: Item): Item[] {
    const { gateway } = this.conditions;
    if (gateway === undefined) return [item];
    const [from, to] = endsOf(item.captured);
    const isOwn = isNamed(formatMid(item.message.mid), gateway) || isNamed(from, gateway);
    if (!from) return isOwn ? [item] : [];
    const held = this.toUnknown.get(from) ?? [];
    this.toUnknown.delete(from);
    if (!this.isWanted.get(from)) remember(this.isWanted, from, isOwn);
    if (isOwn) return [...held, item];
    if (this.isWanted.get(to) || isNamed(to, gateway)) return [item];
    if (!this.isWanted.has(to))
      remember(this.toUnknown, to, [...(this.toUnknown.get(to) ?? []), item].slice(-MAX_HELD_PER_NODE));
    return [];
  }

  private ofContext(item: Item): Item[] {
    const { context } = this.conditions;
    if (context === undefined) return [item];
    const [from, to] = endsOf(item.captured);
    const wanted = new Set<Item>();
    for (const transaction of item.message.transactions ?? []) {
      if (transaction.kind === 'ack') continue;
      const key = `${transaction.kind === 'request' ? `${from} ${to}` : `${to} ${from}`} ${transaction.id}`;
      const request = this.requests.get(key);
      if (request === 'shown' || namesContext(transaction, context)) {
        if (typeof request === 'object') wanted.add(request);
        wanted.add(item);
        remember(this.requests, key, 'shown');
      } else if (transaction.kind === 'reply') {
        this.requests.delete(key);
      } else if (!request && (namesContext(transaction, CHOOSE_CONTEXT) || namesContext(transaction, ALL_CONTEXTS))) {
        remember(this.requests, key, item);
      }
    }
    return [...wanted];
  }
}
