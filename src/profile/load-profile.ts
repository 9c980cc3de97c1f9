import { existsSync, readdirSync, statSync } from 'node:fs';
import { dirname, isAbsolute, join, resolve } from 'node:path';
import { isMap, isNode, isScalar, isSeq, LineCounter, parseDocument, type Document, type Node } from 'yaml';
import { z } from 'zod';
import { packagePath } from '../support/package-info.js';
import { didYouMean } from '../support/suggest.js';
import { decodeText, readWholeFile } from '../support/text-file.js';
import { reasonOf, UsageError } from '../support/usage-error.js';
import { loadInventory } from './inventory.js';
import { problemsBetweenKeys, profileSchema, type Profile } from './schema.js';

const MAX_PROFILE_BYTES = 1 << 20;
const MAX_PROBLEMS_SHOWN = 10;

type KeyPath = readonly PropertyKey[];

export function shippedProfiles(): string[] {
  return readdirSync(packagePath('profiles')).map((file) => file.replace(/\.yaml$/, ''));
}

function pathOf(nameOrPath: string): string {
  // A directory of results may well have the name of the profile that made it.
  const isFile = existsSync(nameOrPath) && !statSync(nameOrPath).isDirectory();
  const name = nameOrPath.replace(/\.yaml$/, '');
  if (!isFile && shippedProfiles().includes(name)) return packagePath(`profiles/${name}.yaml`);
  if (existsSync(nameOrPath)) return nameOrPath;
  throw new UsageError(
    `there is no file ${nameOrPath}, and no profile of that name${didYouMean(name, shippedProfiles()) || '.'} ` +
      `The built-in ones: ${shippedProfiles().join(', ')}`,
  );
}

/** The offset of the deepest key on the path that the file has. */
function offsetOf(document: Document, path: KeyPath): number {
  let node: unknown = document.contents;
  let offset = document.contents?.range?.[0] ?? 0;
  for (const step of path) {
    const pair = isMap(node)
      ? node.items.find(({ key }) => isScalar(key) && String(key.value) === String(step))
      : undefined;
    node = isSeq(node) ? node.items[Number(step)] : pair?.value;
    const place = pair?.key ?? node;
    if (!isNode(place)) break;
    offset = (place as Node).range?.[0] ?? offset;
  }
  return offset;
}

function keyOf(path: KeyPath): string {
  const steps = path.map((step) => (typeof step === 'number' ? `[${step}]` : `.${String(step)}`));
  return steps.join('').slice(1) || 'the profile';
}

/** Zod says which keys a section has only while it words the error, so they travel in the message. */
function listKnownKeys({ code, inst }: z.core.$ZodRawIssue): string | undefined {
  return code === 'unrecognized_keys' && inst instanceof z.ZodObject ? Object.keys(inst.shape).join() : undefined;
}

function problemsOf(issue: z.core.$ZodIssue): { path: KeyPath; message: string; place?: string }[] {
  if (issue.code === 'unrecognized_keys')
    return issue.keys.map((key) => ({
      path: [...issue.path, key],
      message: `unknown key${didYouMean(key, issue.message.split(','))}`,
    }));
  const isNotMapping = issue.code === 'invalid_type' && issue.expected === 'object';
  return [{ path: issue.path, message: isNotMapping ? 'expected keys with values' : issue.message }];
}

/** Paths in a profile start from its own directory. An inventory gives the count, unless the profile does. */
function withFiles(parsed: Profile, file: string, givenCount: unknown): Profile {
  const beside = (path: string): string => (isAbsolute(path) ? path : join(dirname(file), path));
  const modules = Object.entries(parsed.procedures).map(([name, path]) => [name, resolve(beside(path))] as const);
  const fuzz = { ...parsed.fuzz, seeds: parsed.fuzz.seeds.map(beside) };
  const { gateways, ...rest } = { ...parsed, fuzz, procedures: Object.fromEntries(modules) };
  if (!gateways.inventory) return { ...rest, gateways };
  const inventory = loadInventory(beside(gateways.inventory.file));
  const count = givenCount === undefined ? inventory.rows.length : gateways.count;
  return { ...rest, gateways: { ...gateways, inventory, count } };
}

/** Checks a profile's text. Each problem is reported as `file:line: key: what is wrong`. */
export function parseProfile(source: string, file: string): Profile {
  const lineCounter = new LineCounter();
  const document = parseDocument(source.replace(/\r\n?/g, '\n'), {
    lineCounter,
    prettyErrors: false,
    merge: true,
    logLevel: 'error',
  });
  const at = (offset: number): string => `${file}:${lineCounter.linePos(offset).line || 1}`;
  const [syntax] = document.errors;
  if (syntax) {
    const hint = syntax.code === 'UNEXPECTED_TOKEN' ? '. A value that starts with [ or { needs quotes' : '';
    throw new UsageError(`${at(syntax.pos[0])}: this is not valid YAML: ${syntax.message}${hint}`);
  }
  let value: unknown;
  try {
    value = document.toJS();
  } catch (error) {
    throw new UsageError(`${file}: this is not valid YAML: ${reasonOf(error)}`);
  }
  const parsed = profileSchema.safeParse(value, { error: listKnownKeys });
  const profile = parsed.data && withFiles(parsed.data, file, (value as Partial<Profile>).gateways?.count);
  const found = profile ? [...problemsBetweenKeys(profile)] : parsed.error!.issues.flatMap(problemsOf);
  if (profile && found.length === 0) return profile;
  const problems = found.map((problem) => ({ ...problem, offset: offsetOf(document, problem.path) }));
  const first = problems.sort((a, b) => a.offset - b.offset).slice(0, MAX_PROBLEMS_SHOWN);
  throw new UsageError(
    first
      .map(({ offset, path, message, place }) => `${place ?? `${at(offset)}: ${keyOf(path)}`}: ${message}`)
      .join('\n'),
  );
}

/** Takes a path, or the name of a profile that ships with mcstorm. Without either, every key has its default. */
export function loadProfile(nameOrPath: string | undefined): Profile {
  if (nameOrPath === undefined) return profileSchema.parse({});
  const path = pathOf(nameOrPath);
  const profileText = decodeText(readWholeFile(path, MAX_PROFILE_BYTES));
  return { ...parseProfile(profileText, path), profileText };
}
