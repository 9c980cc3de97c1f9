// Level 5: chooses several unusual values for one message, and the places for a word.
import { valueText, type Value } from '../../h248/model/values.js';
import { SAFE_CLASS } from '../../h248/text/characters.js';
import { entryOf } from '../../support/maps.js';
import { pick, type Random } from '../../support/random.js';
import type { Catalogue } from '../catalogue.js';
import { changeOf, spelled, type SiteChange } from '../change.js';
import { wordValue } from '../model/leaf-changes.js';
import type { ValueShape } from '../model/shape.js';
import { SiteStage, type Mutation, type Site } from '../site.js';
import { spliced } from '../syntax/splice.js';
import { addStep, COSTLY, type PreparedSeed } from './recipe.js';

/** Few targets act on these parts, and each has many fields. */
const SIDE_PARTS = /\.(?:nonStandardData|info|address|mgcIdToTry|error)\b./;
const HEADER_FIELDS = ['Message.version', 'Transaction.request.id'];

/** Returns how often a site is drawn. Most draws go to the plain values of a command. */
function weightOf({ stage, isOncePerField, isProcedural, distance, path, field, holds }: Site): number {
  if (stage !== SiteStage.model || isOncePerField || distance > 1) return 0;
  if (!isProcedural) return HEADER_FIELDS.includes(field) ? 1 : 0;
  if (SIDE_PARTS.test(path)) return 0;
  return holds === 'list' || holds === 'record' || holds === 'flag' || /\.(?:relation|range|sublist)$/.test(path)
    ? 1
    : 4;
}

/** The first values of a site are its extremes, so they get a double share. */
function valuesOf(changes: readonly SiteChange[]): SiteChange[] {
  const cheap = changes.filter(({ label }) => !COSTLY.test(label));
  const likely = cheap.filter(({ tier }) => tier === 0);
  const others = cheap.filter(({ tier }) => tier === 1);
  const first = [...likely, ...likely.filter(({ mutator }) => mutator === 'set').slice(0, 2)];
  const copies = Math.ceil((5 * others.length) / Math.max(1, first.length));
  const usual = [...Array<SiteChange[]>(Math.max(1, copies)).fill(first).flat(), ...others];
  // The single mutations reach the last tier only after tens of thousands of cases, so it gets one draw in ten here.
  const rare = cheap.filter(({ tier, mutator }) => tier === 2 && mutator === 'set');
  return [
    ...Array<SiteChange[]>(Math.max(1, Math.ceil((9 * rare.length) / Math.max(1, usual.length))))
      .fill(usual)
      .flat(),
    ...rare,
  ];
}

/** The kinds of value that can hold a word, with those that a target most likely reads first. */
const WORD_HOLDERS = [
  'reasonValue',
  'value',
  'terminationId',
  'itemName',
  'profile',
  'parameterName',
  'characters',
  'octets',
  'extensionName',
  'packageName',
  'digitMapName',
  'integer',
];

/** The sites of one seed that combinations draw on. */
export class CombinedSites {
  readonly forWords: Site[];
  private readonly weighted: { site: Site; values: SiteChange[] }[];

  constructor(
    readonly start: PreparedSeed,
    chosen: Catalogue['chosen'],
  ) {
    this.weighted = start.sites.flatMap((site) => {
      const values = weightOf(site) > 0 ? valuesOf(chosen(site.changes)) : [];
      return values.length > 0 ? Array.from({ length: weightOf(site) }, () => ({ site, values })) : [];
    });
    this.forWords = start.sites.filter(
      ({ stage, isProcedural, distance, holds, role }) =>
        stage === SiteStage.model &&
        isProcedural &&
        distance < (holds === 'characters' ? 4 : 3) &&
        WORD_HOLDERS.includes(holds) &&
        !role.endsWith(' sdp'),
    );
  }

  /** Adds unusual values at up to `count` sites that `steps` does not have yet. */
  addValues(steps: Mutation[], count: number, random: Random): void {
    for (let tries = 0, added = 0; added < count && tries < 2 * count && this.weighted.length > 0; tries++) {
      const { site, values } = pick(this.weighted, random);
      if (steps.some((step) => step.site === site)) continue;
      addStep(steps, { site, change: pick(values, random) });
      added++;
    }
  }
}

/** Plain values in one record, such as an error's code and text. A target most likely reads them together. */
export class Siblings {
  private values: SiteChange[][] | undefined = undefined;

  constructor(
    readonly start: PreparedSeed,
    private readonly sites: readonly Site[],
  ) {}

  /** Gives two or three of them unusual values. */
  steps(chosen: Catalogue['chosen'], random: Random): Mutation[] {
    const { sites } = this;
    const values = (this.values ??= sites.map(({ changes }) => valuesOf(chosen(changes))));
    const steps: Mutation[] = [];
    for (const at of new Set([0, 1, 2, 3].map(() => Math.floor(random() * sites.length))))
      if (steps.length < 3 && values[at]!.length > 0)
        addStep(steps, { site: sites[at]!, change: pick(values[at]!, random) });
    return steps;
  }
}

/** Lists each kind of record once, in the first seed that has it or nearly has it. */
export function siblingsOf(starts: readonly PreparedSeed[]): Siblings[] {
  const kinds = new Map<string, { start: PreparedSeed; sites: Site[] }>();
  for (const start of starts) {
    const records = new Map<string, Site[]>();
    for (const site of start.sites) {
      const { stage, isOncePerField, distance, holds, path, role } = site;
      const isPlain = holds !== 'list' && holds !== 'record' && !role.endsWith(' sdp');
      if (stage === SiteStage.model && !isOncePerField && distance <= 2 && isPlain && !/^(?:mid|auth)/.test(path))
        entryOf(records, path.replace(/\.?[^.]+$/, ''), () => []).push(site);
    }
    for (const sites of records.values()) {
      const kind = sites.map(({ field }) => field).join();
      if (sites.length > 1 && !kinds.has(kind)) kinds.set(kind, { start, sites });
    }
  }
  return [...kinds.values()].map(({ start, sites }) => new Siblings(start, sites));
}

export interface WordPlace {
  readonly start: PreparedSeed;
  readonly site: Site;
  /** The word follows what is there, as the text of a reason follows its code. */
  readonly isAppended: boolean;
}

/** Lists each field once, with the likeliest first, and then the fields that a seed really has in every other seed. */
export function wordPlacesOf(seeds: readonly CombinedSites[]): WordPlace[] {
  const roles = new Set<string>();
  const places = seeds.flatMap(({ start, forWords }) =>
    forWords.flatMap((site) => {
      const isRepeated = roles.size === roles.add(site.role).size;
      const holder = WORD_HOLDERS.indexOf(site.holds);
      if (isRepeated && (site.distance > 0 || holder > 2)) return [];
      const rank = holder + (isRepeated ? 12 : 4 * site.distance);
      const place = { start, site, rank, isAppended: false };
      return site.holds === 'reasonValue' ? [{ ...place, isAppended: true }, place] : [place];
    }),
  );
  return places.sort((a, b) => a.rank - b.rank);
}

/** Lists the names of parameters and events, each with a value that belongs to it. */
export function namedValuesOf(seeds: readonly CombinedSites[]): { start: PreparedSeed; name: Site; value: Site }[] {
  return seeds.flatMap(({ start, forWords }) => {
    const own = forWords.filter(({ distance }) => distance === 0);
    const isNameOf = ({ path }: Site, value: Site): boolean =>
      path.endsWith('.name') && value.holds === 'value' && value.path.startsWith(path.slice(0, -'name'.length));
    return own.flatMap((value) => own.filter((name) => isNameOf(name, value)).map((name) => ({ start, name, value })));
  });
}

/** Returns the characters of a leaf, which in BER may be wrapped. */
function charactersOf(old: unknown): string {
  if (typeof old !== 'object' || old === null) return String(old);
  if ('raw' in old) return Buffer.from(old.raw as string, 'hex').toString('latin1', 2);
  return 'name' in old ? String(old.name) : valueText(old as Value);
}

/** Makes a change that gives a site the characters which `rewrite` makes of its own. */
export function rewriting(
  site: Site,
  mutator: string,
  value: string,
  isText: boolean,
  rewrite: (old: string) => string,
): Mutation {
  const edit = (old: unknown, shape: ValueShape): unknown => {
    const text = rewrite(
      site.holds === 'octets' ? Buffer.from(String(old), 'hex').toString('latin1') : charactersOf(old),
    );
    if (shape.of === 'reasonValue' && isText) return { quoted: text };
    if (shape.of === 'value' || shape.of === 'reasonValue') return wordValue(text, isText);
    if (shape.of === 'octets') return Buffer.from(text, 'latin1').toString('hex');
    if (shape.of === 'profile' && !text.includes('/')) return `${text}/1`;
    if (shape.of === 'itemName' && !text.includes('/')) return `g/${text}`;
    if (shape.of !== 'integer') return text;
    const number = /^\d+$/.test(text)
      ? Number(text)
      : Buffer.from(text.slice(-4), 'latin1').reduce((sum, octet) => 256 * sum + octet, 0);
    return Number.isFinite(number) ? number % (shape.max + 1) : 0;
  };
  return { site, change: changeOf('strings', mutator, spelled(value), 0, edit) };
}

export function wordStep({ site, isAppended }: Omit<WordPlace, 'start'>, word: string, isText: boolean): Mutation {
  return rewriting(site, isAppended ? 'append-word' : 'word', word, isText, (old) =>
    isAppended ? `${old} ${word}` : word,
  );
}

/** Puts a word among a message's octets: in text in place of a token or before it, and in BER over other octets. */
export function rawWordStep(
  { sites }: PreparedSeed,
  word: string,
  isText: boolean,
  random: Random,
): Mutation | undefined {
  const offsets = sites.filter(({ stage, path }) => stage === SiteStage.octets && path !== 'octets');
  const isInserted = isText && random() < 0.5;
  const edit = (bytes: Buffer, at: number): Buffer => {
    const isInToken = (offset: number): boolean => Boolean(SAFE_CLASS[bytes[offset] ?? 0]);
    let [from, to] = [at, isText ? at : Math.min(bytes.length, at + word.length)];
    while (isText && isInToken(from - 1)) from--;
    while (isText && isInToken(to)) to++;
    return isInserted ? spliced(bytes, from, from, `${word},`) : spliced(bytes, from, to, word);
  };
  const change = changeOf('bytes', isInserted ? 'insert-word' : 'word', spelled(word), 0, edit);
  return offsets.length > 0 ? { site: pick(offsets, random), change } : undefined;
}
