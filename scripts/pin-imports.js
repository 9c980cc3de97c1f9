// V8 loads and checks an imported binding at every use, since its module could assign to it. A module's own constant
// is compiled into the code instead, and so are the address and length of a buffer that it holds.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

const OWN_IMPORT = /^import \{ (.+?),? \} from ('\.[^']*');$/gm;

/** `import { a } from './b.js';` becomes `import { a as a$ } from './b.js'; const a = a$;`. Lines keep their numbers. */
function pinned(code) {
  return code.replace(OWN_IMPORT, (_, list, source) => {
    const names = list.split(', ').map((entry) => entry.split(' as '));
    const imports = names.map(([name, local = name]) => `${name} as ${local}$`);
    const constants = names.map(([name, local = name]) => `${local} = ${local}$`);
    return `import { ${imports.join(', ')} } from ${source}; const ${constants.join(', ')};`;
  });
}

/** So no module may export a `let`, and modules that import each other may take only functions. */
export function pinImports(directory) {
  for (const file of readdirSync(directory, { recursive: true }).filter((name) => name.endsWith('.js'))) {
    const code = readFileSync(join(directory, file), 'utf8');
    const changed = pinned(code);
    if (changed !== code) writeFileSync(join(directory, file), changed);
  }
}
