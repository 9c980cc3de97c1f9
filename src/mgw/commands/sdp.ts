// Makes the gateway's choices in session descriptions: values for CHOOSE, and codecs among alternatives (H.248.1 7.1.8).
import { hex32 } from '../../h248/digits.js';
import { ErrorCode } from '../../h248/error-codes.js';
import type { LocalControl, PropertyGroup } from '../../h248/model/media.js';
import { valueText, type Parameter } from '../../h248/model/values.js';
import { named } from '../../mc/parameters.js';
import type { Termination } from '../state/termination.js';
import { refuse } from './refusal.js';

export const NO_CODEC = 'no codec is supported';

/** A `$` within a word is meant as it stands. */
const CHOOSE = /(?<=^|[\s:=/])\$(?=$|[\s;/])/g;
const FIRST_DYNAMIC_PAYLOAD = 96;
/** Bounds the work on a line that has a CHOOSE. */
const MAX_MEDIA_LINE = 1024;
const PCMA = '8';
/** Some controllers send SDP for a circuit too. It takes no packets, so it gives these addresses and port 0. */
const NO_REALM = { address: '0.0.0.0', address6: '::' };

/** The values that are the gateway's own. `payloads` are those that it has chosen for the m= line, in order. */
export interface SdpValues {
  readonly id: number;
  readonly transport: Termination['transport'];
  readonly nsap: string;
  readonly payloads: string[];
  /** How many `a=rtpmap:$` lines have been filled in. */
  mapped: number;
}

function lineOf({ values }: Parameter): string {
  return values.length > 0 ? valueText(values[0]!) : '$';
}

/** A peer that sends SDP without its inner wrapping cannot read it with one. */
export function withLine({ name, values: [value] }: Parameter, line: string): Parameter {
  return { name, values: [typeof value === 'object' && 'unwrapped' in value ? { unwrapped: line } : line] };
}

function chosenMedia(line: string, group: PropertyGroup, { transport, payloads }: SdpValues): string {
  const [media = '$', port = '$', protocol = '$', ...formats] = line.trim().split(/\s+/);
  const isImage = media === 'image';
  let dynamic = FIRST_DYNAMIC_PAYLOAD;
  const chosen = (format: string): string => {
    if (format !== '$') return format;
    if (isImage) return 't38';
    if (!group.some((each) => each.name === 'a' && /^rtpmap: ?\$/.test(lineOf(each)))) return PCMA;
    while (formats.includes(String(dynamic))) dynamic++;
    payloads.push(String(dynamic));
    return String(dynamic++);
  };
  const head = `${media === '$' ? 'audio' : media} ${port.replace('$', String(transport?.port ?? 0))}`;
  const list = formats.length === 0 && protocol === '$' ? ['$'] : formats;
  return [head, protocol === '$' ? (isImage ? 'udptl' : 'RTP/AVP') : protocol, ...list.map(chosen)].join(' ');
}

/** Leaves the CHOOSE of an attribute that the gateway does not know. */
function chosenAttribute(line: string, own: SdpValues): string {
  const payload = (): string => own.payloads[own.mapped - 1] ?? String(FIRST_DYNAMIC_PAYLOAD);
  if (/^rtpmap: ?\$/.test(line)) own.mapped++;
  return line
    .replace(/(?<=^(?:rtpmap|fmtp): ?)\$/, payload)
    .replace(/(?<=^rtpmap: ?\d+ +)\$(?:\/(?:\$|\d+))?/, 'AMR/8000')
    .replace(/(?<=^rtpmap:.*\/)\$/, '8000')
    .replace(/(?<=^(?:max)?ptime: ?)\$/, '20')
    .replace(/(?<=^rtcp: ?)\$/, String((own.transport?.port ?? 0) + 1))
    .replace(/(?<=^eecid: ?)\$/, hex32(own.id));
}

export function chosenLine(property: Parameter, group: PropertyGroup, own: SdpValues): string {
  const { name } = property;
  const line = lineOf(property);
  if (name === 'm') return chosenMedia(line, group, own);
  if (name === 'a') return chosenAttribute(line, own);
  if (name !== 'c' && name !== 'o') return line.replace(CHOOSE, name === 'b' ? '64' : name === 's' ? '-' : '0');
  const realm = own.transport?.realm ?? NO_REALM;
  const address = line.includes('NSAP') ? own.nsap : line.includes('IP6') ? realm.address6 : realm.address;
  return line
    .replace(/^\$\s*$/, name === 'c' ? '$ $ $' : '- 0 0 $ $ $')
    .replace(/(?<=^| )(?:\$|IN) \$(?= \S+\s*$)/, 'IN IP4')
    .replace(/\$\s*$/, address)
    .replaceAll('$', String(own.id));
}

/** Refuses SDP in which the gateway could not find or fill what is left to it. */
export function checkSdpLine(property: Parameter): void {
  const { name } = property;
  const line = lineOf(property);
  if (!line.includes('$')) return;
  if (name === '' || ('vcm'.includes(name) && /\s[a-z]=/.test(line)))
    refuse(ErrorCode.invalidSdp, 'each field of SDP needs a line of its own');
  if (name === 'm' && line.length > MAX_MEDIA_LINE) refuse(ErrorCode.outOfResources, 'the m= line is too long');
  const own = { id: 0, transport: undefined, nsap: '', payloads: [], mapped: 0 };
  if (name === 'a' && (line.length > MAX_MEDIA_LINE || chosenAttribute(line, own).search(CHOOSE) >= 0))
    refuse(ErrorCode.notImplemented, 'CHOOSE in this SDP attribute');
}

/** One format of an m= line. A dynamic payload type has its codec's name from `a=rtpmap`. */
export interface Format {
  readonly payload: string;
  readonly codec: string;
}

export function formatsOf(group: PropertyGroup): Format[] {
  const media = group.find(({ name }) => name === 'm');
  if (!media) return [];
  const names = new Map<string, string>();
  for (const each of group) {
    const [, payload, name] = (each.name === 'a' && /^rtpmap: ?(\d+) +([^/\s]+)/.exec(lineOf(each))) || [];
    if (payload && Number(payload) >= FIRST_DYNAMIC_PAYLOAD) names.set(payload, name!);
  }
  const payloads = lineOf(media).trim().split(/\s+/).slice(3);
  return payloads.map((payload) => ({ payload, codec: (names.get(payload) ?? payload).toLowerCase() }));
}

/** Telephone events and comfort noise go with a codec, and are no alternative to it. */
export function isCodec({ codec }: Format): boolean {
  return codec !== 'telephone-event' && codec !== 'cn' && codec !== '13';
}

/** Returns the same group if `isKept` keeps every format. */
function narrowed(group: PropertyGroup, formats: Format[], isKept: (format: Format) => boolean): PropertyGroup {
  const kept = new Set(formats.filter(isKept).map(({ payload }) => payload));
  if (kept.size === formats.length) return group;
  const media = group.find(({ name }) => name === 'm');
  return group.flatMap((each) => {
    if (each === media) return withLine(each, [...lineOf(each).trim().split(/\s+/, 3), ...kept].join(' '));
    const [, payload] = (each.name === 'a' && /^(?:rtpmap|fmtp): ?(\d+)/.exec(lineOf(each))) || [];
    return payload === undefined || kept.has(payload) ? each : [];
  });
}

/** Returns `before` itself if nothing has changed. */
export function sameOr<Item>(before: Item[], after: Item[]): Item[] {
  return before.length === after.length && after.every((each, index) => each === before[index]) ? before : after;
}

/** Takes out the codecs that the gateway lacks, and refuses if none is left. */
export function withoutCodecs(groups: PropertyGroup[], missing: string[]): PropertyGroup[] {
  const isKept = ({ codec }: Format): boolean => !missing.includes(codec);
  const left = groups.flatMap((group) => {
    const formats = formatsOf(group);
    const isLost = formats.some(isCodec) && !formats.filter(isCodec).some(isKept);
    return isLost ? [] : [narrowed(group, formats, isKept)];
  });
  return groups.length > 0 && left.length === 0 ? refuse(ErrorCode.outOfResources, NO_CODEC) : sameOr(groups, left);
}

/** Lists the codecs of a group, whether it gives them in SDP or in annex C tags. */
function codecsOf(group: PropertyGroup): string[] {
  const tagged = named(group, 'annexc/ACodec')?.values.map(valueText);
  return (
    tagged ??
    formatsOf(group)
      .filter(isCodec)
      .map(({ codec }) => codec)
  );
}

/** Tells whether a descriptor offers more than one group or format. Most do not, and this is quick to see. */
export function hasAlternatives(groups: PropertyGroup[]): boolean {
  if (groups.length !== 1) return groups.length > 1;
  for (const each of groups[0]!) if (each.name === 'm') return /^\s*(?:\S+\s+){4}\S/.test(lineOf(each));
  return false;
}

/**
 * Selects among the alternatives of Local or Remote, where `other` is the descriptor for the opposite direction. The
 * first group and codec that both have are preferred. With nothing in common, each takes its own first.
 */
export function selected(
  groups: PropertyGroup[],
  other: PropertyGroup[],
  control: LocalControl | undefined,
): PropertyGroup[] {
  const common = new Set(other.flatMap(codecsOf));
  const best = groups.find((group) => codecsOf(group).some((codec) => common.has(codec))) ?? groups[0]!;
  const kept = control?.reserveGroup ? groups : [best];
  if (control?.reserveValue) return sameOr(groups, kept);
  const withOneCodec = (group: PropertyGroup): PropertyGroup => {
    const formats = formatsOf(group);
    const one = formats.find(({ codec }) => common.has(codec)) ?? formats.find(isCodec);
    return narrowed(group, formats, (format) => format === one || !isCodec(format));
  };
  return sameOr(groups, kept.map(withOneCodec));
}

/** Drops the alternatives of Remote whose port is 0, which the far end has declined. */
export function withoutDeclined(groups: PropertyGroup[]): PropertyGroup[] {
  const open = groups.filter((group) => !group.some((each) => each.name === 'm' && /^\S+ +0 /.test(lineOf(each))));
  return open.length > 0 ? sameOr(groups, open) : groups;
}
