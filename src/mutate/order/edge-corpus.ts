// The cases that have reached new edges of the target's code, and the changes that are added to them.
import { pick, type Random } from '../../support/random.js';
import { range } from '../change.js';
import type { Mutation, Site } from '../site.js';
import { rewriting, wordStep, type CombinedSites } from './combinations.js';
import { addStep, type PreparedSeed, type Recipe } from './recipe.js';

const MAX_KEPT = 10_000;
const MAX_STEPS = 32;
/** The last few cases are drawn more often, so that a new find is followed up at once. */
const RECENT = 16;

/** Parsers branch on punctuation, and then mostly expect a number or a name. */
const PUNCTUATION = ' !"#$%&\'()*+,-./:;<=>?@[\\]^_`{|}~';
const LETTERS = 'abcdefghijklmnopqrstuvwxyz';
const OCTETS = String.fromCharCode(...range(0, 255));
const CLASSES = [PUNCTUATION, PUNCTUATION, PUNCTUATION, '0123456789', LETTERS, LETTERS, LETTERS.toUpperCase(), OCTETS];
const characterOf = (all: string, random: Random): string => all[Math.floor(random() * all.length)]!;

/** Adds, replaces or removes a character or two, so that coverage can lead through a parser step by step. */
function characterStep(site: Site, isText: boolean, random: Random): Mutation {
  const first = characterOf(pick(CLASSES, random), random);
  const added = random() < 0.6 ? first : first + characterOf(random() < 0.6 ? '0123456789' : LETTERS, random);
  const [how, share] = [random(), random()];
  const name = how < 0.45 ? 'append' : how < 0.7 ? 'replace' : how < 0.9 ? 'insert' : 'remove';
  return rewriting(site, `${name}-character`, added, isText, (old) => {
    const at = name === 'append' ? old.length : Math.floor(share * old.length);
    return old.slice(0, at) + (name === 'remove' ? '' : added) + old.slice(name === 'insert' ? at : at + 1);
  });
}

interface Kept {
  readonly steps: readonly Mutation[];
  readonly sites: CombinedSites;
  /** The field whose characters were changed last. */
  readonly text: Site | undefined;
  uses: number;
}

export class EdgeCorpus {
  private readonly all: Kept[] = [];
  /** These reached a new edge, and did not only run a known one more often. */
  private readonly withNewEdges: Kept[] = [];
  /** These did so after a change of characters, which shows that the target parses that field. */
  private readonly inText: Kept[] = [];

  /** Returns false if the corpus is full. */
  add({ steps }: Recipe, sites: CombinedSites, hasNewEdge: boolean): boolean {
    if (this.all.length === MAX_KEPT) return false;
    if (steps.length >= MAX_STEPS) return true;
    const text = steps.findLast(({ change }) => change.mutator.endsWith('-character'))?.site;
    const kept = { steps, sites, text, uses: 0 };
    this.all.push(kept);
    if (hasNewEdge) this.withNewEdges.push(kept);
    if (hasNewEdge && text) this.inText.push(kept);
    return true;
  }

  /** Adds a change to the least used of three cases. Returns nothing while the corpus is empty. */
  next(
    nextWord: () => string,
    isText: boolean,
    random: Random,
  ): { start: PreparedSeed; steps: Mutation[] } | undefined {
    const share = random();
    const wanted = share < 0.5 ? this.inText : share < 0.9 ? this.withNewEdges : this.all;
    const pool = wanted.length > 0 ? wanted : this.all;
    if (pool.length === 0) return undefined;
    const drawn = [pick(pool, random), pick(pool, random), pick(pool.slice(-RECENT), random)];
    const kept = drawn.reduce((least, each) => (each.uses < least.uses ? each : least));
    kept.uses++;
    const { sites, text } = kept;
    const { start, forWords } = sites;
    const steps = kept.steps.slice();
    const changed = steps.filter(({ site }) => forWords.includes(site));
    const site = changed.length > 0 && random() < 0.5 ? pick(changed, random).site : pick(forWords, random);
    const how = random();
    if (text && random() < 0.85) addStep(steps, characterStep(text, isText, random));
    else if (how < 0.25) sites.addValues(steps, 1, random);
    else if (how < 0.45 || !site) addStep(steps, start.draw.step(Math.floor(random() * 2 ** 30), random));
    else if (how < 0.55) addStep(steps, wordStep({ site, isAppended: random() < 0.5 }, nextWord(), isText));
    else addStep(steps, characterStep(site, isText, random));
    return { start, steps };
  }
}
