// Learns how a gateway names its terminations, and which trunks it has.
import { ErrorCode } from '../h248/error-codes.js';
import type { TerminationServiceState } from '../h248/model/media.js';
import { NULL_CONTEXT } from '../h248/model/message.js';
import { isRoot } from '../h248/model/termination-id.js';
import { MAX_FORMS, MC_NAMES, Naming, type NamePatterns } from '../h248/text/naming.js';
import { sameName } from '../mc/parameters.js';
import { targetOf, type Target } from '../mc/terminations.js';
import { allTimeslots, timeslotsIn } from '../mc/trunks.js';
import { MAX_GROUPS } from '../msc/settings.js';
import { counted } from '../support/format.js';
import { entryOf } from '../support/maps.js';
import { byFrequency, hasChoose, hasWildcard, type LearnedKey, type RecordedCommand } from './recording.js';

/** Words that mark a name as ephemeral, where the recording does not show what it is. */
const EPHEMERAL_WORDS = /rtp|\bip|eph|mux|atm|aal2/i;
const MAX_TIMESLOT = 31;
/** A longer number is a subscriber's, and only its last digits vary. */
const MAX_DIGITS = 7;
/** Groups are guessed to exist between two that are no further apart than this. */
const MAX_GAP = 32;

const shapeOf = (name: string): string => name.toLowerCase().replace(/\d+/g, '#');
const numbersIn = (name: string): string[] => name.match(/\d+/g) ?? [];
const looksLikeCircuit = (name: string): boolean =>
  !EPHEMERAL_WORDS.test(name) && numbersIn(name).length > 1 && Number(numbersIn(name).at(-1)) <= MAX_TIMESLOT;

function field(name: string, samples: string[]): string {
  const padded = samples.find((digits) => /^0\d{1,8}$/.test(digits));
  return padded ? `{${name}:0${padded.length}}` : `{${name}}`;
}

/** Gives a pattern for each of these names of one shape. The numbers that are no field stay as they are. */
function circuitPatterns(names: string[]): string[] {
  const rows = names.map(numbersIn);
  const column = (index: number): string[] => rows.map((row) => row[index]!);
  const last = rows[0]!.length - 1;
  const varying = rows[0]!.findLastIndex(
    (digits, index) => index < last && column(index).some((each) => each !== digits),
  );
  const pcm = varying < 0 ? last - 1 : varying;
  const hasGroups = last > 0 && rows.every((row) => Number(row[last]) <= MAX_TIMESLOT && Number(row[pcm]) < 2 ** 24);
  const fields = hasGroups ? { [pcm]: field('pcm', column(pcm)), [last]: field('timeslot', column(last)) } : {};
  const number = field('n', column(last));
  return names.map((name) => {
    let index = -1;
    return name.replace(/\d+/g, (digits) => {
      if (++index < last || hasGroups) return fields[index] ?? digits;
      return digits.length > MAX_DIGITS ? `${digits.slice(0, -MAX_DIGITS)}{n:0${MAX_DIGITS}}` : number;
    });
  });
}

/** `asked` is the name with CHOOSE that `name` answered. Any pattern that fits it will do. */
function ephemeralPattern(name: string, asked = '$'): string {
  const [, head, digits, tail = ''] = /^(.*?)(\d{1,9})(\/\D*)?$/.exec(name) ?? [];
  const prefix = asked.slice(0, asked.indexOf('$'));
  if (digits === undefined || head!.length < prefix.length)
    return `${name.slice(0, Math.max(prefix.length, name.lastIndexOf('/') + 1))}{n}`;
  return prefix + head!.slice(prefix.length) + field('n', [digits]) + tail;
}

function isOne(name: string): boolean {
  return !hasWildcard(name) && !isRoot(name) && name !== '';
}

/** A group's wildcard shows the form of a circuit's name too. */
function sampleOf({ name, contextId }: RecordedCommand): string {
  return contextId === NULL_CONTEXT ? name.replace(/(?<=\d\D)\*$/, '1') : name;
}

function distinct(patterns: string[]): string[] {
  const spellings = new Map(patterns.toReversed().map((pattern) => [pattern.toLowerCase(), pattern]));
  return byFrequency(patterns.map((pattern) => spellings.get(pattern.toLowerCase())!)).slice(0, MAX_FORMS);
}

/** Learns `gateways.terminations` from the names in text messages. */
export function learnNames(commands: RecordedCommand[]): LearnedKey[] {
  const known = commands.filter(({ error }) => error !== ErrorCode.unknownTermination);
  const circuits = new Map<string, string[]>();
  const addCircuit = (name: string): unknown => entryOf(circuits, shapeOf(name), () => []).push(name);
  for (const command of known) {
    const { kind, askedName, contextId, error } = command;
    const name =
      askedName && sameName(askedName, command.name) ? sampleOf({ ...command, name: askedName }) : sampleOf(command);
    const isNamed = (kind === 'add' && askedName && !hasWildcard(askedName)) || contextId === NULL_CONTEXT;
    const isFromGroup = /\d\D\$$/.test(askedName ?? '') && looksLikeCircuit(name);
    if (isOne(name) && !error && (isNamed || isFromGroup)) addCircuit(name);
  }
  // The form for a bare CHOOSE comes first, because a gateway gives the first form for it.
  const forms = new Map<string, string>([['$', '']]);
  const ephemerals = new Set<string>();
  for (const { askedName = '', name, error } of known) {
    if (!askedName.includes('$') || error || (askedName !== '$' && circuits.has(shapeOf(name.replaceAll('$', '1')))))
      continue;
    if (isOne(name)) ephemerals.add(name.toLowerCase());
    if (!forms.get(askedName.toLowerCase()) && name !== '$')
      forms.set(askedName.toLowerCase(), ephemeralPattern(name.replaceAll('$', '1'), askedName));
  }
  const shapes = new Set([...ephemerals].map(shapeOf));
  let isGuessed = false;
  for (const { name } of known) {
    const shape = shapeOf(name);
    if (!isOne(name) || ephemerals.has(name.toLowerCase()) || (shapes.has(shape) && !circuits.has(shape))) continue;
    isGuessed ||= !circuits.has(shape);
    if (circuits.has(shape) || looksLikeCircuit(name)) addCircuit(name);
    else if (!forms.has(shape) && /\d$/.test(name)) forms.set(shape, ephemeralPattern(name));
  }
  const circuit = distinct(
    [...circuits].flatMap(([shape, names]) => (shape.includes('#') ? circuitPatterns(names) : [])),
  );
  const naming = new Naming({ ...MC_NAMES, ...(circuit.length > 0 && { circuit }) });
  const isUsable = (pattern: string): boolean =>
    /^[^{]/.test(pattern) && targetOf(naming.read(pattern.replace(/\{.*\}/, '1'))).kind !== 'circuit';
  const ephemeral = distinct([...new Set(forms.values())].filter(isUsable));
  const keyFor = (key: keyof NamePatterns, patterns: string[], example = ''): LearnedKey[] => {
    if (patterns.every((pattern) => sameName(pattern, MC_NAMES[key]))) return [];
    const value = patterns.length === 1 ? patterns[0] : patterns;
    const comment = example
      ? `Seen: names like ${example}.`
      : 'Guessed: the recording does not show these names being chosen.';
    return [{ path: ['gateways', 'terminations', key], value, comment }];
  };
  const chosen = known.find(({ name }) => ephemerals.has(name.toLowerCase()))?.name;
  const keys = [
    ...keyFor('circuit', circuit, [...circuits.values()][0]?.[0]),
    ...keyFor('ephemeral', ephemeral, chosen),
  ];
  if (isGuessed && keys[0]?.path[2] === 'circuit')
    keys[0] = { ...keys[0], comment: `${keys[0].comment} Guessed: that all such names are circuits.` };
  if (chosen && ephemeral.length === 0)
    keys.push({
      path: ['gateways', 'terminations', 'ephemeral'],
      comment: `Seen: ephemeral names like ${chosen}, which mcstorm cannot give. It uses Ephemeral_1 and so on.`,
    });
  return keys;
}

/** Points out the terminations that the gateway knew and ours cannot have. */
export function noteUnknownNames(commands: RecordedCommand[], targetNamed: (name: string) => Target): LearnedKey[] {
  // The gateway gives names of its own in place of those that the recorded one chose.
  const chosen = new Set(
    commands.filter(({ askedName }) => hasChoose(askedName)).map(({ name }) => name.toLowerCase()),
  );
  const unknown = commands.find(
    ({ name, error }) =>
      !error && isOne(name) && !chosen.has(name.toLowerCase()) && targetNamed(name).kind === 'unknown',
  );
  if (!unknown) return [];
  const comment = `Seen, but not usable: termination ${unknown.name} fits no pattern, or in BER is outside the Mc scheme. Requests for such names get error 430.`;
  return [{ path: ['gateways', 'terminations'], comment }];
}

function ranges(numbers: number[]): (number | string)[] {
  const runs: [number, number][] = [];
  for (const number of numbers) {
    if (runs.at(-1)?.[1] === number - 1) runs.at(-1)![1] = number;
    else runs.push([number, number]);
  }
  return runs.map(([from, to]) => (from === to ? from : `${from}-${to}`));
}

function auditedState({ descriptors }: RecordedCommand): TerminationServiceState | undefined {
  const media = descriptors.find((each) => each.kind === 'media');
  return media && (media.terminationState?.serviceState ?? 'inService');
}

/** Learns `gateways.trunks`. `targetNamed` tells what a recorded name stands for. */
export function learnTrunks(
  commands: RecordedCommand[],
  targetNamed: (name: string) => Target,
  mayBeT1: boolean,
): LearnedKey[] {
  const [seen, refused] = [new Map<number, number>(), new Map<number, number>()];
  /** For each group, the circuits whose state has been shown or changed, and those that were out of service at first. */
  const [settled, out] = [new Map<number, number>(), new Map<number, number>()];
  const mark = (masks: Map<number, number>, pcm: number, mask: number): unknown =>
    masks.set(pcm, (masks.get(pcm) ?? 0) | mask);
  const listed = new Map<number, number>();
  for (const command of commands) {
    const { name, askedName = '', error, kind, contextId } = command;
    const target = targetNamed(name);
    if (!('pcm' in target) || target.pcm === undefined) continue;
    const { pcm } = target;
    const bit = target.kind === 'circuit' ? 1 << target.timeslot : 0;
    const isMissing =
      error === ErrorCode.unknownTermination || (error === ErrorCode.noMatch && contextId === NULL_CONTEXT);
    mark(isMissing ? refused : seen, pcm, bit);
    if (askedName.endsWith('*') && contextId === NULL_CONTEXT) mark(listed, pcm, bit);
    const state = auditedState(command);
    if (state === 'outOfService') mark(out, pcm, (bit || -1) & ~(settled.get(pcm) ?? 0));
    if (state || !kind.startsWith('audit')) mark(settled, pcm, bit || -1);
  }
  const path = ['gateways', 'trunks'];
  const pcms = [...seen.keys()].sort((a, b) => a - b).slice(0, MAX_GROUPS);
  if (pcms.length === 0)
    return [{ path, comment: 'No circuit was seen, so the gateway has the default trunks: 32 E1s from 1.' }];
  const guessed = pcms
    .flatMap((pcm, index) => {
      const gap = (pcms[index + 1] ?? pcm + 1) - pcm - 1;
      return Array.from({ length: gap <= MAX_GAP ? gap : 0 }, (_, step) => pcm + step + 1).filter(
        (each) => !refused.has(each),
      );
    })
    .slice(0, MAX_GROUPS - pcms.length);
  const timeslots = [...seen.values()].reduce((all, mask) => all | mask, 0);
  const isE1 = timeslots >>> 25 !== 0;
  const endsAt24 =
    [...refused].some(([pcm, mask]) => seen.has(pcm) && mask >>> 25 !== 0) ||
    [...listed.values()].some((mask) => mask >>> 23 === 3);
  const type = mayBeT1 && !isE1 && endsAt24 ? 'T1' : 'E1';
  const all = allTimeslots({ type, first: 0, count: 0, timeslotZero: (timeslots & 1) !== 0 });
  const outOfService = [...out].flatMap(([pcm, mask]): (number | string)[] =>
    (mask & all) === all ? [pcm] : timeslotsIn(mask & all).map((timeslot) => `${pcm}/${timeslot}`),
  );
  const list = ranges([...pcms, ...guessed].sort((a, b) => a - b));
  const guess = guessed.length > 0 ? ` Guessed: the ${counted(guessed.length, 'group')} between them.` : '';
  const key = (name: string, value: unknown, comment: string): LearnedKey => ({
    path: [...path, name],
    value,
    comment,
  });
  return [
    key(
      'type',
      type,
      type === 'T1' ? 'Seen: the groups end at timeslot 24.' : isE1 ? 'Seen: timeslots above 24.' : 'Guessed.',
    ),
    key(
      'list',
      list,
      `Seen: ${counted(pcms.length, 'group')}.${guess} Add any others that the MSC Server is provisioned with.`,
    ),
    ...(timeslots & 1 ? [key('timeslotZero', true, 'Seen: a circuit on timeslot 0.')] : []),
    ...(outOfService.length > 0
      ? [key('outOfService', outOfService, 'Seen: their first audit gave OutOfService.')]
      : []),
  ];
}
