import { existsSync, readdirSync, statSync } from 'node:fs';
import { dirname, isAbsolute, join, resolve } from 'node:path';
import { z } from 'zod';
import { formatCount } from '../support/format.js';
import { packagePath } from '../support/package-info.js';
import { didYouMean } from '../support/suggest.js';
import { decodeText, readWholeFile } from '../support/text-file.js';
import { UsageError } from '../support/usage-error.js';
import { profileShape } from './json-schema.js';
import { problemsBetweenKeys } from './problems-between-keys.js';
import { loadInventory } from './provision/inventory.js';
import { describeProblem, MAX_PROBLEMS_SHOWN, type Problem } from './schema/problem.js';
import { profileSchema, type Profile } from './schema/profile.js';
import type { Shape } from './schema/shapes.js';
import { YamlFile } from './yaml-file.js';

/** Puts the valid keys into the message for an unknown key, because Zod reveals them only while it words that error. */
function listKnownKeys({ code, inst }: z.core.$ZodRawIssue): string | undefined {
  return code === 'unrecognized_keys' && inst instanceof z.ZodObject ? Object.keys(inst.shape).join() : undefined;
}

/** The sections that have a key of this name, like `gateways.trunks`. The top level is the empty one. */
function* sectionsWith(key: string, shape: Shape, path: string[] = []): Generator<string> {
  for (const [name, inner] of Object.entries(shape.properties ?? {})) {
    if (name === key) yield path.join('.');
    yield* sectionsWith(key, inner as Shape, [...path, name]);
  }
  for (const inner of [shape.items, ...(shape.anyOf ?? [])]) if (inner) yield* sectionsWith(key, inner as Shape, path);
}

/** Suggests the section that has this key. A wrongly indented key is as common as a mistyped one. */
function whereItBelongs(key: string, path: Problem['path'], shape: Shape): string {
  if (key === 'allowRemote') return '; only the flag --allow-remote can state that';
  const sections = [...new Set(sectionsWith(key, shape))];
  if (path[0] === 'stages' && sections.includes('stages')) return '; it is for another pacer';
  const places = sections.map((section) => (section ? `under ${section}` : 'at the top level'));
  return places.length > 0 ? `; it belongs ${places.join(' or ')}` : '';
}

/** Only the first few problems are shown, and finding the line and a suggestion for each takes time. */
const MAX_PROBLEMS_READ = 200;

function problemsOf({ issues }: z.ZodError): Problem[] {
  let shape: Shape | undefined;
  return issues.slice(0, MAX_PROBLEMS_READ).flatMap((issue) => {
    const { path, message } = issue;
    if (issue.code === 'invalid_type' && issue.expected === 'object')
      return { path, message: 'expected keys with values' };
    if (issue.code === 'too_big' && issue.origin === 'array')
      return { path, message: `expected a list of at most ${formatCount(Number(issue.maximum))} entries` };
    if (issue.code !== 'unrecognized_keys') return { path, message };
    return issue.keys.slice(0, MAX_PROBLEMS_SHOWN).map((key) => ({
      path: [...path, key],
      message: `unknown key${whereItBelongs(key, path, (shape ??= profileShape()))}${didYouMean(key, message.split(','))}`,
    }));
  });
}

/** The profile of a run that names none. */
export const DEFAULT_PROFILE = 'registration-storm';
export const FUZZ_PROFILE = 'fuzz';
/** The profile of a search that names none, by what it searches for. */
export const SEARCH_PROFILES = { rate: 'capacity', gateways: 'capacity-gateways', calls: 'calls' } as const;
const MAX_PROFILE_BYTES = 1 << 20;

export function shippedProfiles(): string[] {
  return readdirSync(packagePath('profiles')).flatMap((file) => /^(.+)\.yaml$/.exec(file)?.[1] ?? []);
}

/** Suggests what the user meant when the argument for the profile names no profile. */
function hintFor(typed: string): string {
  if (/^\w+:\/\/|^[\w.-]+:\d+$/.test(typed)) return '. A URL goes after --target, or for an MSC Server after --listen';
  if (/\.pcap(?:ng)?$/.test(typed)) return '. Beside results, --pcap takes no name: it writes capture.pcapng there';
  const stem = typed.replace(/\.ya?ml$/, '');
  const own = [`${stem}.yaml`, `${stem}.yml`, `${typed}.txt`].find((path) => existsSync(path));
  if (own) return `; did you mean ${own}?`;
  return `${didYouMean(stem, shippedProfiles()) || '.'} The built-in ones: ${shippedProfiles().join(', ')}`;
}

/**
 * Tells whether the name means a file of the user's. A directory does not, since results are often named after their
 * profile.
 */
export function isOwnProfile(nameOrPath: string): boolean {
  return existsSync(nameOrPath) && !statSync(nameOrPath).isDirectory();
}

function pathOf(nameOrPath: string): string {
  const name = nameOrPath.replace(/\.yaml$/, '');
  if (!isOwnProfile(nameOrPath) && shippedProfiles().includes(name)) return packagePath(`profiles/${name}.yaml`);
  if (existsSync(nameOrPath)) return nameOrPath;
  throw new UsageError(`there is no file ${nameOrPath}, and no profile of that name${hintFor(nameOrPath)}`);
}

/** Resolves the files that a profile names. Their paths are relative to the profile's directory. */
function withFiles(parsed: Profile, file: string): Profile {
  const beside = (path: string): string => (isAbsolute(path) ? path : join(dirname(file), path));
  const { gateways, fuzz, procedures } = parsed;
  return {
    ...parsed,
    gateways: gateways.inventory
      ? { ...gateways, inventory: loadInventory(beside(gateways.inventory.file)) }
      : gateways,
    fuzz: {
      ...fuzz,
      seeds: fuzz.seeds.map(beside),
      logs: fuzz.logs.map(beside),
      dictionary: fuzz.dictionary && beside(fuzz.dictionary),
      known: fuzz.known && beside(fuzz.known),
    },
    procedures: Object.fromEntries(Object.entries(procedures).map(([name, path]) => [name, resolve(beside(path))])),
  };
}

function errorFor(problems: Problem[], yaml: YamlFile, file: string): UsageError {
  const lines = problems
    .map((problem) => ({ ...problem, line: yaml.lineOf(problem.path) }))
    .sort((a, b) => a.line - b.line)
    .slice(0, MAX_PROBLEMS_SHOWN)
    .map((problem) => `${problem.place ? '' : `${file}:${problem.line}: `}${describeProblem(problem)}`);
  return new UsageError(lines.join('\n'));
}

/**
 * Checks a profile's text. Each problem is reported as `file:line: key: what is wrong`. `defaultCount` is the number of
 * gateways if neither the profile nor its inventory gives one.
 */
export function parseProfile(source: string, file: string, defaultCount?: number): Profile {
  const yaml = new YamlFile(source, file);
  const { data, error } = profileSchema.safeParse(yaml.value, { error: listKnownKeys });
  if (error) throw errorFor(problemsOf(error), yaml, file);
  const profile = withFiles(data, file);
  const { gateways } = profile;
  if ((yaml.value as Partial<Profile>).gateways?.count === undefined)
    gateways.count = gateways.inventory?.rows.length ?? defaultCount ?? gateways.count;
  const problems: Problem[] = [];
  for (const problem of problemsBetweenKeys(profile)) if (problems.push(problem) === MAX_PROBLEMS_READ) break;
  if (problems.length > 0) throw errorFor(problems, yaml, file);
  return profile;
}

/** Takes a path, or the name of a profile that ships with mcstorm. Without either, every key has its default. */
export function loadProfile(nameOrPath: string | undefined, defaultCount?: number): Profile {
  if (nameOrPath === undefined) return profileSchema.parse({});
  const path = pathOf(nameOrPath);
  const profileText = decodeText(readWholeFile(path, MAX_PROFILE_BYTES));
  return { ...parseProfile(profileText, path, defaultCount), profileText };
}
