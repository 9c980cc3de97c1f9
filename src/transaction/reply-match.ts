// Checks that a reply with no error answers its request: the same commands, contexts and terminations (H.248.1 8.2.2).
import type { CommandReply, CommandRequest, ReplyDescriptor } from '../h248/model/commands.js';
import { streamsOf, type StreamParms } from '../h248/model/media.js';
import {
  ALL_CONTEXTS,
  CHOOSE_CONTEXT,
  isSpecificContext,
  NULL_CONTEXT,
  type ActionReply,
  type ActionRequest,
} from '../h248/model/message.js';
import { isRoot, terminationName, type TerminationId } from '../h248/model/termination-id.js';
import { valueText, type Parameter } from '../h248/model/values.js';
import { mcId } from '../h248/termination-names.js';

/** One command on one termination id. A reply that only lists a context's terminations has no id. */
interface Item<Command> {
  readonly contextId: number;
  readonly command: Command;
  readonly name: string | undefined;
}

/** A binary id outside the Mc scheme spells its wildcard as `_w` and the octet, in which the top bit means ALL. */
const ALL = /\*|^x[\da-f]+_w[89a-f]/i;
const CHOOSE = /\$|^x[\da-f]+_w[0-7]/i;
const CONTEXT_NAMES = new Map([
  [NULL_CONTEXT, '-'],
  [CHOOSE_CONTEXT, '$'],
  [ALL_CONTEXTS, '*'],
]);

function contextName(id: number): string {
  return CONTEXT_NAMES.get(id) ?? String(id);
}

function idsOf(command: CommandRequest | CommandReply): (TerminationId | undefined)[] {
  return command.terminations ?? [(command as { termination?: TerminationId }).termination];
}

/** The command and its termination, like `Notify=TDM_1/1`. */
export function commandName({ kind }: CommandRequest | CommandReply, name: string | undefined): string {
  return `${kind[0]!.toUpperCase()}${kind.slice(1)}${name === undefined ? '' : `=${name}`}`;
}

function itemsOf<Command extends CommandRequest | CommandReply>(
  actions: readonly { contextId: number; commands: Command[] }[],
): Item<Command>[] {
  return actions.flatMap(({ contextId, commands }) =>
    commands.flatMap((command) =>
      idsOf(command).map((id) => ({ contextId, command, name: id && terminationName(id) })),
    ),
  );
}

function fitsContext(asked: number, given: number): boolean {
  if (asked === CHOOSE_CONTEXT) return isSpecificContext(given);
  return asked === ALL_CONTEXTS ? given !== CHOOSE_CONTEXT : given === asked;
}

function fitsTermination(asked: string, given: string | undefined): boolean {
  if (given === undefined) return true;
  if (CHOOSE.test(given)) return false;
  const [wanted, named] = [asked.toLowerCase(), given.toLowerCase()];
  if (wanted === named) return true;
  const isChoice = CHOOSE.test(asked);
  if (!isChoice && !ALL.test(asked)) return mcId(asked) >= 0 && mcId(asked) === mcId(given);
  if (isRoot(given) || (isChoice && ALL.test(given))) return false;
  return named.startsWith(wanted.slice(0, Math.max(0, wanted.search(/[$*]/))));
}

function fits(asked: Item<CommandRequest>, given: Item<CommandReply>): boolean {
  return (
    asked.command.kind === given.command.kind &&
    fitsContext(asked.contextId, given.contextId) &&
    fitsTermination(asked.name ?? '', given.name)
  );
}

/** A command with the wildcard ALL gets any number of replies. Every other gets one. */
function takesMany({ contextId, name = '' }: Item<CommandRequest>): boolean {
  return contextId === ALL_CONTEXTS || ALL.test(name);
}

function isOpen({ name, values }: Parameter): boolean {
  // In SDP the address and the port are what a call needs. A `$` in any other line may be meant as it stands.
  return values.length === 0 || ((name === 'c' || name === 'm') && valueText(values[0]!).includes('$'));
}

/** The properties of LocalControl and of the first alternative in Local, for every stream. */
function localProperties(descriptors: readonly ReplyDescriptor[]): Parameter[] {
  const streams = descriptors.flatMap((each): StreamParms[] => (each.kind === 'media' ? streamsOf(each) : []));
  return streams.flatMap(({ localControl, local }) => [...(localControl?.properties ?? []), ...(local?.[0] ?? [])]);
}

/** A reply must give a value for each property that the request left to the gateway (H.248.1 7.1.1, 7.1.8). */
function openChoice(asked: CommandRequest, given: CommandReply): string | undefined {
  if (!('descriptors' in asked)) return undefined;
  const open = localProperties(asked.descriptors).filter(isOpen);
  if (open.length === 0) return undefined;
  const told = localProperties(('descriptors' in given && given.descriptors) || []);
  // Where a request asks for the address both as a property and in SDP, the property will do.
  const needsSdp = open.every(({ name }) => name.length === 1);
  const left = open.find(({ name }) => {
    const answer = told.find((each) => each.name.toLowerCase() === name.toLowerCase());
    return answer ? isOpen(answer) : name.length > 1 || needsSdp;
  });
  return left && `leaves CHOOSE open in ${left.name.length === 1 ? `the SDP line ${left.name}=` : left.name}`;
}

function describeMisfit(asked: Item<CommandRequest>[], given: Item<CommandReply>): string {
  const ofKind = asked.filter(({ command }) => command.kind === given.command.kind);
  const nearest = ofKind.find(({ contextId }) => fitsContext(contextId, given.contextId));
  if (ofKind.length === 0 || asked.some((each) => fits(each, given)))
    return `has a command that was not asked for: ${commandName(given.command, given.name)}`;
  if (!nearest) return describeContext(ofKind[0]!.contextId, given.contextId);
  return CHOOSE.test(given.name!)
    ? `leaves CHOOSE open in termination ${given.name}`
    : `names termination ${given.name}, and the request named ${nearest.name}`;
}

function describeContext(asked: number, given: number): string {
  return given === CHOOSE_CONTEXT
    ? 'leaves CHOOSE open in the context id'
    : `names context ${contextName(given)}, and the request named ${contextName(asked)}`;
}

/** Nearly every transaction is one command on one termination, which the reply repeats exactly. */
function isExactEcho(requests: readonly ActionRequest[], replies: readonly ActionReply[]): boolean {
  if (requests.length !== 1 || replies.length !== 1) return false;
  const { contextId, commands: asked } = requests[0]!;
  const { contextId: givenContext, commands: given } = replies[0]!;
  if (contextId !== givenContext || contextId === CHOOSE_CONTEXT || asked.length !== 1 || given.length !== 1)
    return false;
  const request = asked[0]!;
  const ids = idsOf(request);
  const givenIds = idsOf(given[0]!);
  if (request.kind !== given[0]!.kind || ids.length !== 1 || givenIds.length !== 1 || !givenIds[0]) return false;
  const name = terminationName(ids[0]!);
  return name === terminationName(givenIds[0]) && !name.includes('$') && !('descriptors' in request);
}

/**
 * Says how the replies differ from what was asked, as the end of a sentence that starts "the reply". Letter case, the
 * order of the commands and their grouping into actions make no difference.
 */
export function mismatchOf(requests: readonly ActionRequest[], replies: readonly ActionReply[]): string | undefined {
  if (isExactEcho(requests, replies)) return undefined;
  const asked = itemsOf(requests);
  const unanswered = new Set(asked);
  for (const given of itemsOf(replies)) {
    const fitting = asked.filter((each) => (unanswered.has(each) || takesMany(each)) && fits(each, given));
    // A reply goes first to the request that names its termination, and otherwise to one that has no answer yet.
    const match =
      fitting.find((each) => !takesMany(each) && !CHOOSE.test(each.name ?? '')) ??
      fitting.find((each) => unanswered.has(each)) ??
      fitting[0];
    if (!match) return describeMisfit(asked, given);
    const open = openChoice(match.command, given.command);
    if (open) return open;
    unanswered.delete(match);
  }
  const stray = replies.find((reply) => !requests.some(({ contextId }) => fitsContext(contextId, reply.contextId)));
  if (stray) return describeContext(requests[0]!.contextId, stray.contextId);
  // A wildcard may match nothing in all contexts, and a list of contexts may come with no command.
  const missing = [...unanswered].find(({ contextId }) => contextId !== ALL_CONTEXTS);
  if (missing) return `has no answer to ${commandName(missing.command, missing.name)}`;
  return replies.length === 0 ? 'is empty' : undefined;
}
