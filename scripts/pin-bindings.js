// V8 loads and checks an import, an export or a declared function at every use, since it could be assigned to. A module's
// private constant is compiled into the code instead, and so are the address and length of a buffer that it holds.
// To build without this, set MCSTORM_NO_PINNING=1.
import { readFileSync, writeFileSync } from 'node:fs';
import ts from 'typescript';

const MARK = '/* pinned */';

function exportKeyword({ modifiers = [] }) {
  const isDefault = modifiers.some(({ kind }) => kind === ts.SyntaxKind.DefaultKeyword);
  return isDefault ? undefined : modifiers.find(({ kind }) => kind === ts.SyntaxKind.ExportKeyword);
}

function importedNames({ importClause, moduleSpecifier }) {
  return (moduleSpecifier.text.startsWith('.') && importClause?.namedBindings?.elements) || [];
}

/** Each name becomes a constant, and `name$` is what is imported, declared or exported. Lines keep their numbers. */
function pinned(code) {
  const { statements } = ts.createSourceFile('module.js', code, ts.ScriptTarget.Latest, true);
  const edits = [];
  const replace = (node, text) => edits.push([node.getStart(), node.end, text]);
  const first = [];
  for (const statement of statements) {
    const exported = exportKeyword(statement);
    if (ts.isImportDeclaration(statement)) {
      for (const entry of importedNames(statement)) {
        const { name, propertyName = name } = entry;
        replace(entry, `${propertyName.text} as ${name.text}$`);
        first.push(`const ${name.text} = ${name.text}$;`);
      }
    } else if (ts.isFunctionDeclaration(statement) && statement.name) {
      const name = statement.name.text;
      if (exported) replace(exported, `export { ${name}$ as ${name} };`);
      replace(statement.name, `${name}$`);
      first.push(`const ${name} = ${name}$;`);
    } else if (ts.isVariableStatement(statement) && exported) {
      const names = statement.declarationList.declarations.map(({ name }) => name.text);
      if (names.includes(undefined)) continue;
      replace(exported, '');
      const copies = names.map((name) => ` const ${name}$ = ${name}; export { ${name}$ as ${name} };`);
      edits.push([statement.end, statement.end, copies.join('')]);
    }
  }
  if (edits.length === 0) return code;
  const start = statements[0].getStart();
  edits.unshift([start, start, `${MARK} ${first.join(' ')} `]);
  return edits.reduceRight((text, [from, to, put]) => text.slice(0, from) + put + text.slice(to), code);
}

/** So no module may export a `let`, and no two may import each other. */
export function pinBindings(files) {
  for (const file of files) {
    const code = readFileSync(file, 'utf8');
    if (!code.includes(MARK)) writeFileSync(file, pinned(code));
  }
}
