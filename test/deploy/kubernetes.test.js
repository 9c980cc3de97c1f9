// There is no cluster here. The manifest is checked against Kubernetes' schema, and its scripts are run by a shell.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Job } from 'kubernetes-models/batch/v1/Job';
import { ConfigMap } from 'kubernetes-models/v1/ConfigMap';
import { PersistentVolumeClaim } from 'kubernetes-models/v1/PersistentVolumeClaim';
import t from 'tap';
import { parse, parseAllDocuments } from 'yaml';
import { parseProfile } from '../surface/profile.js';
import { profileFile } from '../support/cli.js';
import { environmentWithMcstorm } from '../support/on-path.js';
import { projectPath, scratchDirectory, start } from '../support/processes.js';

const MANIFEST = readFileSync(projectPath('docs/deploy/kubernetes.yaml'), 'utf8');
const MODELS = { ConfigMap, Job, PersistentVolumeClaim };
// As YAML 1.1, which is what kubectl reads.
const objectsOf = (text) => parseAllDocuments(text, { version: '1.1' }).map((document) => document.toJS());

/** Takes each field out of `unread` when it is read. */
function watched(value, path, unread) {
  if (typeof value !== 'object' || value === null) return value;
  const copy = Array.isArray(value) ? [] : {};
  for (const [key, inner] of Object.entries(value)) {
    const [place, child] = [`${path}.${key}`, watched(inner, `${path}.${key}`, unread)];
    unread.add(place);
    Object.defineProperty(copy, key, { enumerable: true, get: () => (unread.delete(place), child) });
  }
  return copy;
}

/** The schema lets unknown fields pass, which kubectl does not. They are those that the validator never reads. */
function validate(object) {
  const unread = new Set();
  MODELS[object.kind].prototype.validate.call(watched(object, object.kind, unread));
  if (unread.size > 0) throw new Error(`unknown: ${[...unread].join(', ')}`);
}

const [config, claim, shards, merge] = objectsOf(MANIFEST);
const containerOf = (job) => job.spec.template.spec.containers[0];
const variablesOf = (job) =>
  Object.fromEntries(
    containerOf(job).env.map(({ name, value, valueFrom }) => [
      name,
      value ?? config.data[valueFrom.configMapKeyRef.key],
    ]),
  );

t.test("the manifest holds to Kubernetes' schema, which can refuse", async (t) => {
  for (const object of objectsOf(MANIFEST)) t.doesNotThrow(() => validate(object), object.metadata.name);
  t.doesNotThrow(() => objectsOf(MANIFEST.replace('# hostNetwork', 'hostNetwork')).forEach(validate));
  for (const [right, wrong, error] of [
    ['completions: 4', 'completions: four', /completions must be integer/],
    ["value: '4'", 'value: 4', /value must be string/],
    ['apiVersion: batch/v1', 'apiVersion: batch/v2', /apiVersion/],
    ['memory: 1Gi', 'memory: 1GB', /memory/],
    ['- name: shard\n          image', '- image', /required property name/],
    ['completionMode', 'completionmode', /unknown: Job.spec.completionmode/],
    ['readOnly', 'readonly', /unknown: .*volumeMounts.1.readonly/],
  ])
    t.throws(() => objectsOf(MANIFEST.replace(right, wrong)).forEach(validate), error, wrong);
});

t.test('its parts fit each other', async (t) => {
  const { completionMode, completions, parallelism } = shards.spec;
  t.same([completionMode, parallelism], ['Indexed', completions]);
  for (const job of [shards, merge]) {
    const [results] = job.spec.template.spec.volumes;
    const { volumeMounts, workingDir, command } = containerOf(job);
    t.equal(variablesOf(job).MCSTORM_SHARDS, String(completions));
    t.equal(results.persistentVolumeClaim.claimName, claim.metadata.name);
    t.same(volumeMounts[0], { name: results.name, mountPath: workingDir });
    t.notMatch(command.at(-1), /\$\$|\$\(\w+\)/, 'Kubernetes expands nothing in the script');
  }
  t.equal(variablesOf(shards).PROFILE, `${containerOf(shards).volumeMounts[1].mountPath}/profile.yaml`);
  t.doesNotThrow(() => parseProfile(config.data['profile.yaml'].replace('# target', 'target'), 'profile.yaml'));
});

t.test('its scripts run two shards and merge them, and only the merge gives the verdict', async (t) => {
  const cwd = scratchDirectory();
  const profile = parse(config.data['profile.yaml']);
  const PROFILE = profileFile({
    ...profile,
    target: undefined,
    workers: 1,
    gateways: { ...profile.gateways, count: 20 },
    stages: [{ rate: 100, duration: '500ms' }],
    thresholds: { sendLag: '900ms', max: '1ms' },
    msc: { answer: { delay: '5ms' } },
  });
  const pod = (job, more) => {
    const env = environmentWithMcstorm({
      ...variablesOf(job),
      MCSTORM_SHARDS: '2',
      PROFILE,
      LEAD_SECONDS: '2',
      ...more,
    });
    // Some volumes have no hard links.
    const command = containerOf(job).command.with(-1, `ln() { return 1; }\n${containerOf(job).command.at(-1)}`);
    return start(command, { cwd, env }).done;
  };
  const pods = await Promise.all([
    pod(merge),
    ...['0', '1'].map((index) => pod(shards, { JOB_COMPLETION_INDEX: index })),
  ]);
  t.same(
    pods.map(({ code }) => code),
    [1, 0, 0],
    'exit codes',
    { pods: pods.map(({ stderr }) => stderr) },
  );
  t.match(JSON.parse(readFileSync(join(cwd, config.data.run, 'merged/summary.json'), 'utf8')), {
    verdict: 'fail',
    gateways: { registered: 20 },
    transactions: { answered: 20 + 50 },
  });
});
