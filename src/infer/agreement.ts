// Decides whether our answer to a request agrees with the recorded one, in all that a controller would act on.
import { errorName } from '../h248/error-codes.js';
import { firstError } from '../h248/model/first-error.js';
import type { PropertyGroup } from '../h248/model/media.js';
import type { TransactionResult } from '../h248/model/message.js';
import { valueText, type Parameter } from '../h248/model/values.js';
import { named, sameName } from '../mc/parameters.js';
import { isComputed, isOpen, isOverspecified } from '../mgw/commands/choose.js';
import { kindsIn } from '../mgw/commands/describe.js';
import { formatsOf, hasAlternatives, isCodec } from '../mgw/commands/sdp.js';
import { entryOf } from '../support/maps.js';
import { askedDescriptors, auditIn, propertiesIn, streamIn } from './answers.js';
import { commandsOf, type RecordedCommand, type RecordedTransaction } from './recording.js';

/** What an answer says, as a value for each subject. */
type Facts = Map<string, string>;

const listOf = (items: string[]): string =>
  items
    .map((item) => item.toLowerCase())
    .sort()
    .join(', ') || 'none';
const namesOf = (items: { name?: string }[]): string => listOf(items.map(({ name = '' }) => name));

/** The gateway's own address, port and references are its to choose, so only their form counts. */
function valueOf(property: Parameter): string {
  const text = property.values.map(valueText).join(' ').toLowerCase();
  if (isOpen(property)) return 'left open';
  if (sameName(property.name, 'annexc/NSAP')) return /^(?:0x)?35/.test(text) ? 'an IP address' : 'an ATM address';
  return isComputed(property.name) ? 'chosen' : text;
}

/** Gives the medium, the address family and the codecs of each alternative. */
function sessionsOf(groups: PropertyGroup[], hasCodecs: boolean): string {
  return listOf(
    groups.flatMap((group) => {
      const line = (name: string): string => valueText(named(group, name)?.values[0] ?? '');
      if (line('m') === '') return [];
      const codecs = hasCodecs
        ? formatsOf(group)
            .filter(isCodec)
            .map(({ codec }) => codec)
            .sort()
        : [];
      const open = `${line('c')}${line('m')}`.includes('$') ? ['left open'] : [];
      return [[line('m').split(' ')[0], line('c').split(' ')[1], ...codecs, ...open].join(' ')];
    }),
  );
}

function addMediaFacts(facts: Facts, command: RecordedCommand): void {
  const { descriptors, kind } = command;
  const audit = auditIn(command);
  const isAudit = kind !== 'auditCapability' && audit !== undefined && kindsIn(audit).includes('media');
  const asked = askedDescriptors(command);
  const left = propertiesIn(asked).filter((each) => isOpen(each) || isOverspecified(each));
  for (const property of propertiesIn(descriptors))
    if (property.name.length > 1 && (isAudit || named(left, property.name)))
      facts.set(property.name.toLowerCase(), valueOf(property));
  const [offer, answer] = [streamIn(asked), streamIn(descriptors)];
  for (const side of ['local', 'remote'] as const) {
    const offered = offer[side] ?? [];
    const hasChoice = hasAlternatives(offered) || (side === 'local' && offered.flat().some(isOpen));
    const hasCodecs = !offered.flatMap(formatsOf).some(({ payload }) => payload === '$');
    if (isAudit ? answer[side] : hasChoice && (side === 'local' || answer.remote))
      facts.set(side === 'local' ? 'Local' : 'Remote', sessionsOf(answer[side] ?? offered, hasCodecs));
  }
  const media = descriptors.find((each) => each.kind === 'media');
  if (!isAudit || !media) return;
  if (audit.tokens?.includes('media') || media.terminationState?.serviceState)
    facts.set('the service state', media.terminationState?.serviceState ?? 'inService');
  if (answer.localControl?.mode) facts.set('the mode', answer.localControl.mode);
}

function factsOf(command: RecordedCommand): Facts {
  const facts: Facts = new Map();
  const audit = auditIn(command);
  for (const kind of audit ? kindsIn(audit) : command.kind === 'subtract' ? ['statistics'] : [])
    if (kind !== 'media') facts.set(kind, 'none');
  for (const each of command.descriptors) {
    if (each.kind === 'packages')
      facts.set(each.kind, listOf(each.packages.map(({ name, version }) => `${name}-${version}`)));
    if (each.kind === 'statistics') facts.set(each.kind, namesOf(each.statistics));
    if (each.kind === 'events' || each.kind === 'eventBuffer') facts.set(each.kind, namesOf(each.events));
    if (each.kind === 'signals')
      facts.set(
        each.kind,
        namesOf(each.signals.flatMap((signal) => (signal.kind === 'signal' ? signal : signal.signals))),
      );
    if (each.kind === 'digitMap')
      facts.set(each.kind, namesOf(command.descriptors.filter((other) => other.kind === 'digitMap')));
  }
  addMediaFacts(facts, command);
  return facts;
}

function errorsOf({ error, actions = [] }: TransactionResult): string {
  const inCommands = actions.flatMap(({ commands }) =>
    commands.map((reply) => firstError({ actions: [{ contextId: 0, commands: [reply] }] })),
  );
  const codes = [error, ...actions.map((action) => action.error), ...inCommands].flatMap((each) => each?.code ?? []);
  return codes.length > 0
    ? [...new Set(codes)]
        .sort()
        .map((code) => errorName(code))
        .join(' and ')
    : 'success';
}

/**
 * Says how our answer differs from the recorded one, or returns undefined. The errors must be the same, and the same
 * commands must succeed on the same terminations and contexts. Each fact that the recorded answer gives must be in ours.
 * `ourIds` translates a recorded command's context and termination.
 */
export function differenceOf(
  recorded: Pick<RecordedTransaction, 'actions'> & { result: TransactionResult },
  ours: Pick<RecordedTransaction, 'actions'> & { result: TransactionResult },
  ourIds: (command: RecordedCommand) => Pick<RecordedCommand, 'contextId' | 'name'>,
): string | undefined {
  const [theirErrors, ourErrors] = [errorsOf(recorded.result), errorsOf(ours.result)];
  const text = firstError(ours.result)?.text;
  if (theirErrors !== ourErrors) return `recorded ${theirErrors}, ours ${ourErrors}${text ? ` for ${text}` : ''}`;
  const keyOf = (kind: string, { contextId, name }: ReturnType<typeof ourIds>): string =>
    `${kind} ${contextId} ${name.toLowerCase()}`;
  const successes = (transaction: typeof ours): RecordedCommand[] =>
    commandsOf(transaction).filter(({ error }) => error === undefined);
  const unmatched = new Map<string, RecordedCommand[]>();
  for (const command of successes(ours)) entryOf(unmatched, keyOf(command.kind, command), () => []).push(command);
  for (const command of successes(recorded)) {
    const own = unmatched.get(keyOf(command.kind, ourIds(command)))?.shift();
    if (!own) return `ours has no answer for ${command.name} in that context`;
    const facts = factsOf(own);
    for (const [subject, value] of factsOf(command))
      if (facts.get(subject) !== value)
        return `${subject} of ${command.name}: recorded ${value}; ours ${facts.get(subject) ?? 'none'}`;
  }
  const [extra] = [...unmatched.values()].flat();
  return extra && `ours also answers for ${extra.name}`;
}
