// Turns the messages of a recording into a profile for a gateway that stands in for the recorded one.
import { stringify } from 'yaml';
import { memoized } from '../h248/name-cache.js';
import { Naming } from '../h248/text/naming.js';
import { targetOf } from '../mc/terminations.js';
import { parseProfile } from '../profile/load-profile.js';
import type { Profile } from '../profile/schema/profile.js';
import { formatAddress } from '../support/address.js';
import { counted, formatCount } from '../support/format.js';
import { printable } from '../support/printable.js';
import { UsageError } from '../support/usage-error.js';
import { learnAcceptance, learnAudits, learnRealms } from './answers.js';
import { encodingOfGateway, learnIdentity, learnTraffic } from './identity.js';
import { learnNames, learnTrunks, noteUnknownNames } from './names.js';
import { agreementOf, type Agreement } from './playback.js';
import {
  commandsOf,
  gatewaysIn,
  type LearnedKey,
  type RecordedCommand,
  type RecordedGateway,
  type RecordedMessage,
} from './recording.js';

export interface InferOptions {
  /** The MID or the address of the gateway to learn. The default is the busiest. */
  gateway?: string;
  /** The IP addresses of this host. The profile sends from the gateway's address only if it is among them. */
  ownAddresses?: readonly string[];
}

export interface InferredProfile {
  /** The profile in YAML, with comments on what was seen and what was guessed. */
  profileText: string;
  /** The name of the gateway that was learned. */
  gateway: string;
  /** Every gateway in the recording, the busiest first. */
  gateways: { name: string; address: string | null; transactions: number }[];
  agreement: Agreement;
}

const MAX_LISTED = 10;
const COMMENT_WIDTH = 116;

function chosenAmong(gateways: RecordedGateway[], wanted: string | undefined): RecordedGateway {
  const bare = (text = ''): string => text.toLowerCase().replace(/[<>[\]\s]/g, '');
  const namesOf = ({ name, address }: RecordedGateway): (string | undefined)[] => [
    name,
    address && formatAddress(address),
    name.replace(/:\d+$/, ''),
    address?.ip,
  ];
  // An exact MID wins over an address, and an address with its port over one without.
  const found = [0, 1, 2, 3]
    .map((form) => gateways.find((each) => wanted === undefined || bare(namesOf(each)[form]) === bare(wanted)))
    .find(Boolean);
  if (found) return found;
  const names = gateways.slice(0, MAX_LISTED).map(({ name }) => name);
  throw new UsageError(
    `the recording has no gateway ${wanted}. It has ${names.join(', ')}${gateways.length > MAX_LISTED ? ' and more' : ''}`,
  );
}

function commentLines(text: string, indent = ''): string[] {
  const lines = printable(text).match(new RegExp(`\\S.{0,${COMMENT_WIDTH - indent.length}}(?= |$)|\\S+`, 'g')) ?? [];
  return lines.map((line) => `${indent}# ${line}`);
}

/** The keys of one section must be next to each other. */
function yamlOf(keys: LearnedKey[]): string {
  const lines: string[] = [];
  let open: string[] = [];
  for (const { path, value, comment, isOff } of keys) {
    const parents = path.slice(0, -1);
    if (path[0] !== open[0] && (parents.length > 0 || open.length > 0)) lines.push('');
    parents.forEach((name, depth) => {
      if (parents.slice(0, depth + 1).join() !== open.slice(0, depth + 1).join())
        lines.push(`${'  '.repeat(depth)}${name}:`);
    });
    open = parents;
    const indent = '  '.repeat(parents.length);
    const scalar = stringify(value, {
      collectionStyle: 'flow',
      lineWidth: 0,
      blockQuote: false,
      doubleQuotedAsJSON: true,
    })?.trimEnd();
    const line = `${indent}${isOff ? '# ' : ''}${path.at(-1)}: ${scalar}`;
    if (value === undefined) lines.push(...commentLines(comment, indent));
    else if (line.length + comment.length < COMMENT_WIDTH && comment.length < 60)
      lines.push(`${line} # ${printable(comment)}`);
    else lines.push(...commentLines(comment, indent), line);
  }
  return `${lines.join('\n')}\n`;
}

/** Gives the profile that the keys make, or the reason why they make none. */
function profileOf(keys: LearnedKey[]): Profile | string {
  try {
    return parseProfile(yamlOf([{ path: ['formatVersion'], value: 1, comment: '' }, ...keys]), '');
  } catch (error) {
    if (!(error instanceof UsageError)) throw error;
    return error.message.replace(/^:\d+: [\w.[\]]+: /, '').split('\n')[0]!;
  }
}

/** Adds keys to the profile. A value that a profile cannot hold is written as a comment, with the reason. */
function withKeys(keys: LearnedKey[], more: LearnedKey[]): LearnedKey[] {
  if (typeof profileOf([...keys, ...more]) !== 'string') return [...keys, ...more];
  return more.reduce((all, key) => {
    const outcome = profileOf([...all, key]);
    return [
      ...all,
      typeof outcome === 'string'
        ? { ...key, isOff: true, isOnTrial: false, comment: `Seen, but not usable: ${outcome}.` }
        : key,
    ];
  }, keys);
}

export function describeAgreement({ compared, agreed, unanswered, executed, earlierCalls }: Agreement): string {
  const share = `${Math.floor((100 * agreed) / compared)}%`;
  return [
    compared > 0
      ? `${formatCount(agreed)} of ${counted(compared, 'answer')} to the controller's requests agree with the recording (${share}).`
      : 'The recording has no request of the controller together with its reply, so no answer could be compared.',
    unanswered > 0 &&
      `Of ${counted(unanswered, 'request')} with no recorded reply, the gateway executes ${formatCount(executed)}.`,
    compared > 0 &&
      earlierCalls > 0 &&
      `${counted(earlierCalls, 'call')} from before the recording had to be set up first.`,
  ]
    .filter(Boolean)
    .join(' ');
}

/** `source` names the recording in the profile's comments and in errors. */
export function inferProfile(
  messages: readonly RecordedMessage[],
  source: string,
  options: InferOptions = {},
): InferredProfile {
  const gateways = gatewaysIn(messages);
  if (gateways.length === 0) throw new UsageError(`${source} has no H.248 request or reply to learn from`);
  const gateway = chosenAmong(gateways, options.gateway);
  const commands = gateway.transactions.flatMap(commandsOf);
  const commandsFrom = (isOwn: boolean): RecordedCommand[] =>
    gateway.transactions.filter(({ isFromGateway }) => isFromGateway === isOwn).flatMap(commandsOf);
  const [own, ordered] = [commandsFrom(true), commandsFrom(false)];
  const isText = encodingOfGateway(gateway) !== 'ber';
  let keys = withKeys(
    [],
    [...learnIdentity(gateway, own, options.ownAddresses ?? []), ...(isText ? learnNames(commands) : [])],
  );
  const naming = new Naming((profileOf(keys) as Profile).gateways.terminations);
  const targetNamed = memoized((name) => targetOf(isText ? naming.read(name) : name));
  keys = withKeys(keys, [
    ...noteUnknownNames(commands, targetNamed),
    ...learnTrunks(commands, targetNamed, !naming.lacksGroupNames),
    ...learnRealms(commands),
    ...learnAcceptance(ordered),
    ...learnAudits(ordered, targetNamed),
    ...learnTraffic(gateway),
  ]);
  const check = (tried: LearnedKey[]): Agreement => agreementOf(gateway, profileOf(tried) as Profile, targetNamed);
  let agreement = check(keys);
  for (const key of keys.filter(({ isOnTrial }) => isOnTrial)) {
    const others = keys.filter((other) => other !== key);
    const without = check(others);
    if (without.agreed + without.executed >= agreement.agreed + agreement.executed)
      [keys, agreement] = [others, without];
  }
  const among = gateways.length > 1 ? `, one of ${counted(gateways.length, 'gateway')}` : '';
  const head = commentLines(
    `This profile stands in for ${gateway.name}${among} in ${source}. It was learned from ${counted(gateway.transactions.length, 'transaction')}. ${describeAgreement(agreement)}`,
  );
  return {
    profileText: `${head.join('\n')}\nformatVersion: 1\n${yamlOf(keys)}`,
    gateway: gateway.name,
    gateways: gateways.map(({ name, address, transactions }) => ({
      name,
      address: address ? formatAddress(address) : null,
      transactions: transactions.length,
    })),
    agreement,
  };
}
