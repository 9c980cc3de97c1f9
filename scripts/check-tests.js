// Type-checks the tests and benchmarks against the build. They have no annotations and pass partial objects on purpose,
// so only what a rename or a move breaks is reported: an unknown module, export or member of one of our classes.
import ts from 'typescript';

const UNKNOWN_IMPORT = [2305, 2307, 2724];
const UNKNOWN_MEMBER = [2339, 2551];

const host = { ...ts.sys, onUnRecoverableConfigFileDiagnostic: console.error };
const { fileNames, options } = ts.getParsedCommandLineOfConfigFile('test/tsconfig.json', {}, host);
const program = ts.createProgram(fileNames, options);
const classes = program
  .getSourceFiles()
  .filter(({ fileName }) => fileName.includes('/dist/') && !fileName.includes('/node_modules/'))
  .flatMap(({ statements }) => statements.filter(ts.isClassDeclaration).map(({ name }) => name.text))
  // The tests of the page use the DOM's class of this name.
  .filter((name) => name !== 'Element');

const faults = fileNames
  .flatMap((file) => program.getSemanticDiagnostics(program.getSourceFile(file)))
  .filter(({ code, messageText }) => {
    const type = /on type '(?:typeof )?(\w+)/.exec(ts.flattenDiagnosticMessageText(messageText, ' '))?.[1];
    return UNKNOWN_IMPORT.includes(code) || (UNKNOWN_MEMBER.includes(code) && classes.includes(type));
  });
process.stderr.write(
  ts.formatDiagnostics(faults, { ...ts.sys, getCanonicalFileName: (name) => name, getNewLine: () => '\n' }),
);
process.exitCode = faults.length > 0 ? 1 : 0;
