// Runs every test file in a process of its own. tap's runner would give each one its loaders for TypeScript, mocks and
// coverage, which no test uses and which cost more than most of them do.
import { readdirSync } from 'node:fs';
import t from 'tap';
import { withOwnLoopback } from './support/own-loopback.js';
import { projectPath, withoutLoaders } from './support/processes.js';

/** These start first, so that none of them is left running alone at the end. */
const SLOWEST = /^test\/(?:package|guest|planted)\//;
const NEEDS_REGISTRY = /^test\/package\//;
/** The emulated guest takes minutes while others run beside it. */
const FILE_TIMEOUT_MS = 800_000;

/** What leans on V8, threads or koffi runs again on a second Node. */
const OTHER_NODE = process.env.MCSTORM_OTHER_NODE;
const DEPENDS_ON_NODE =
  /^test\/(?:library|load\/young-generation|net\/(?:batches|drivers|timestamps)|h248\/properties)\.test/;

/** `node test/all.js quick` runs only these. They need no outside peer, and start no load in real time. */
const QUICK = /^test\/(?:h248|transaction|mgw|msc|profile\/(?:profile|provisioning)\.)/;
const isQuick = process.argv[2] === 'quick';

const files = readdirSync(projectPath('test'), { recursive: true })
  .filter((file) => file.endsWith('.test.js'))
  .map((file) => `test/${file}`)
  .filter((file) => !isQuick || QUICK.test(file))
  .sort((a, b) => SLOWEST.test(b) - SLOWEST.test(a) || a.localeCompare(b));

function spawn(node, file, name) {
  const command = [node, projectPath(file)];
  // Node reads any extra certificates at each start, which takes twice as long as the start itself.
  const offline = withOwnLoopback(['/usr/bin/env', '-u', 'NODE_EXTRA_CA_CERTS', ...command]);
  const isolated = NEEDS_REGISTRY.test(file) ? command : offline;
  t.spawn(...withoutLoaders(isolated), { name, buffered: true, timeout: FILE_TIMEOUT_MS });
}

t.setTimeout(0);
// Many tests mostly wait, and all are written to hold on a busy machine.
t.jobs = 3;
for (const file of files) {
  spawn(process.execPath, file, file);
  if (OTHER_NODE && DEPENDS_ON_NODE.test(file)) spawn(OTHER_NODE, file, `${file} on the other Node`);
}
if (!OTHER_NODE && !isQuick) t.test('on another Node', { skip: 'MCSTORM_OTHER_NODE names none' });
