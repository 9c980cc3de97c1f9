// Lists the names that users and stored files depend on, one line for each.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import protobuf from 'protobufjs';
import { z } from 'zod';
import * as mcstorm from 'mcstorm';
import { programFor } from '../surface/cli.js';
import { findingSchema, stepSchema } from '../surface/fuzz.js';
import { RunMetrics } from '../surface/report.js';
import { decodeRecords } from '../surface/results.js';
import { projectPath, scratchDirectory } from '../support/processes.js';

const read = (path) => readFileSync(projectPath(path), 'utf8');

/** The keys that a JSON Schema allows, and the values of its enumerations. */
function keysOfSchema(root) {
  const visit = (schema, path) => {
    if (typeof schema !== 'object') return [];
    const { $ref, properties = {}, items, additionalProperties, anyOf = [], oneOf = [], allOf = [] } = schema;
    const referred = $ref ? [$ref.split('/').reduce((part, key) => (key === '#' ? root : part[key]), root)] : [];
    return [
      ...(schema.enum ?? ('const' in schema ? [schema.const] : [])).map((value) => `${path}=${value}`),
      ...Object.entries(properties).flatMap(([key, inner]) => [`${path}.${key}`, ...visit(inner, `${path}.${key}`)]),
      ...visit(items, `${path}[]`),
      ...visit(additionalProperties, `${path}.*`),
      ...[...referred, ...anyOf, ...oneOf, ...allOf].flatMap((inner) => visit(inner, path)),
    ];
  };
  return visit(root, '');
}

function keysOfValue(value, path = '') {
  if (Array.isArray(value)) return value.flatMap((item) => keysOfValue(item, `${path}[]`));
  if (typeof value !== 'object' || value === null) return [path];
  return Object.entries(value).flatMap(([key, inner]) => keysOfValue(inner, `${path}.${key}`));
}

function fieldsOfProto({ name, fieldsArray = [], nestedArray = [] }) {
  const typeOf = ({ repeated, keyType, type }) =>
    `${repeated ? 'repeated ' : ''}${keyType ? `${keyType}:` : ''}${type}`;
  return [
    ...fieldsArray.map((field) => `${name}.${field.name} = ${field.id} ${typeOf(field)}`),
    ...nestedArray.flatMap(fieldsOfProto),
  ];
}

export const SURFACE = {
  exports: () => [
    ...Object.keys(mcstorm),
    ...[...read('dist/index.d.ts').matchAll(/export type {(.*?)}/gs)].flatMap(([, names]) =>
      names.split(',').map((name) => `type ${name.trim().split(' ').at(-1)}`),
    ),
  ],

  flags: async () =>
    (await programFor([])).commands.flatMap((command) => [
      command.name(),
      ...command.options.flatMap(({ short, long, required, optional }) =>
        [short, long].filter(Boolean).map((flag) => `${command.name()} ${flag}${required || optional ? ' VALUE' : ''}`),
      ),
    ]),

  'profile-keys': () => keysOfSchema(JSON.parse(read('dist/profile.schema.json'))),

  metrics: () =>
    new RunMetrics().registry
      .getMetricsAsArray()
      .flatMap(({ name, type, labelNames = [] }) => [`${name} ${type}`, ...labelNames.map((key) => `${name}{${key}}`)]),

  'run-log-fields': () => {
    const path = readdirSync(projectPath('src'), { recursive: true }).find((file) => file.endsWith('run.proto'));
    return fieldsOfProto(protobuf.parse(read(`src/${path}`)).root);
  },

  'run-log-json-keys': async () => {
    const out = join(scratchDirectory(), 'out');
    const profile = { gateways: { count: 5 }, capacity: { startRate: 50, maxRate: 50, trial: '2s', confirm: '2s' } };
    await mcstorm.capacity({ profile, workers: 1, out, onWarning() {} });
    const [{ header }, ...records] = decodeRecords(readFileSync(join(out, 'run.pb')));
    const trial = JSON.parse(records.find(({ trialJson }) => trialJson).trialJson);
    return [...keysOfValue(JSON.parse(header.planJson), 'plan'), ...Object.keys(trial).map((key) => `trial.${key}`)];
  },

  'finding-keys': () =>
    Object.entries({ finding: findingSchema, step: stepSchema }).flatMap(([name, schema]) =>
      keysOfSchema(z.toJSONSchema(schema, { io: 'input' })).map((key) => name + key),
    ),
};
