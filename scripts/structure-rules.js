// Lint rules about src as a whole. Each reads the tree once, and reports on the files that are at fault.
import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { fileURLToPath } from 'node:url';

const SOURCE = fileURLToPath(new URL('../src', import.meta.url));
const MAX_CYCLE = 3;
const MAX_FILES_IN_FOLDER = 20;

const texts = new Map(
  readdirSync(SOURCE, { recursive: true })
    .filter((file) => file.endsWith('.ts'))
    .map((file) => [file, readFileSync(join(SOURCE, file), 'utf8')]),
);
const files = [...texts.keys()];
const found = (file, pattern) => [...(texts.get(file) ?? '').matchAll(pattern)].map(([, part]) => part);
const types = new Map(
  files.map((file) => [file, found(file, /^export (?:\w+ )?(?:interface|type|class|enum) (\w+)/gm)]),
);

/** Gives a function that lists the files which are in a cycle with a file, by the imports that `pattern` finds. */
function cyclesBy(pattern) {
  const importsOf = (file) => found(file, pattern).map((path) => join(dirname(file), `${path}.ts`));
  const imports = new Map(files.map((file) => [file, importsOf(file)]));
  const reachable = new Map(files.map((file) => [file, new Set([file])]));
  for (const reached of reachable.values())
    for (const each of reached) for (const next of imports.get(each) ?? []) reached.add(next);
  return (file) => [...reachable.get(file)].filter((other) => reachable.get(other)?.has(file));
}
const cycleOf = cyclesBy(/from '(\..*)\.js'/g);
const valueCycleOf = cyclesBy(/^(?:import|export) {[^}]*} from '(\..*)\.js'/gm);

/** `faultOf` is given a path within src, and says what is wrong with that file, if anything. */
const ruleOf = (faultOf) => ({
  create: (context) => ({
    Program(node) {
      const file = relative(SOURCE, context.filename);
      const message = texts.has(file) && faultOf(file);
      if (message) context.report({ node, message });
    },
  }),
});

export const rules = {
  'small-cycles': ruleOf((file) => {
    const cycle = cycleOf(file);
    return (
      cycle.length > MAX_CYCLE && `${cycle.join(', ')} import each other. Give one the narrow interface that it uses.`
    );
  }),
  'no-value-cycles': ruleOf((file) => {
    const cycle = valueCycleOf(file);
    return cycle.length > 1 && `${cycle.join(', ')} import values from each other, which the build cannot pin.`;
  }),
  'small-folders': ruleOf((file) => {
    const { length } = files.filter((other) => dirname(other) === dirname(file));
    return length > MAX_FILES_IN_FOLDER && `This folder has ${length} files. Split it by topic.`;
  }),
  'unique-type-names': ruleOf((file) => {
    const shared = (other) => types.get(other).find((name) => types.get(file).includes(name));
    const other = files.find((each) => each !== file && shared(each));
    return other && `${other} also exports a type named ${shared(other)}.`;
  }),
};
