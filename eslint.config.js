import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import tseslint from 'typescript-eslint';
import * as structure from './scripts/structure-rules.js';

/** What each directory of src may import. Data flows the same way: profile, plan, workers, records, verdict, reports. */
const BASE = ['h248', 'support'];
const GATEWAY = [...BASE, 'transaction', 'mc', 'mgw'];
const RUNNING = [...GATEWAY, 'isup', 'dialogue', 'net', 'capture', 'profile', 'results', 'serve'];
const LAYERS = {
  h248: [],
  support: [],
  transaction: BASE,
  mc: [...BASE, 'transaction'],
  mgw: [...BASE, 'transaction', 'mc'],
  isup: GATEWAY,
  msc: [...BASE, 'transaction', 'mc', 'isup'],
  dialogue: [...GATEWAY, 'isup'],
  net: [...BASE, 'transaction'],
  capture: [...BASE, 'net'],
  mutate: BASE,
  profile: [...GATEWAY, 'isup', 'msc', 'net', 'mutate'],
  results: [...BASE, 'isup', 'dialogue', 'net', 'profile'],
  serve: [...BASE, 'transaction', 'isup', 'msc', 'net', 'profile'],
  target: ['support'],
  runtime: [...RUNNING, 'target'],
  load: [...RUNNING, 'runtime', 'target', 'mutate', 'msc'],
  fuzz: [...RUNNING, 'runtime', 'target', 'mutate'],
  infer: [...GATEWAY, 'msc', 'net', 'capture', 'profile', 'runtime'],
  check: [...RUNNING, 'runtime', 'target'],
  report: [...BASE, 'mc', 'isup', 'dialogue', 'net', 'capture', 'profile', 'results', 'fuzz', 'check'],
  library: [...BASE, 'net', 'profile', 'results', 'runtime', 'load', 'fuzz', 'report', 'infer'],
};

/** The protocol core has no socket, file, timer or clock. */
const CORE = ['h248', 'transaction', 'mc', 'mgw', 'isup', 'msc', 'dialogue', 'mutate'];
const IO = {
  regex: '^(?!\\.|node:buffer$)|/support/(?!address|random|maps|object-pool|ignore)',
  message: 'The protocol core does no I/O.',
};

const RESULT_TYPES = {
  regex: '/(?:fuzz|check)/',
  allowTypeImports: true,
  message: 'Reports read only the result types of fuzz and check.',
};

const PAST_THE_SURFACE = {
  regex: '/dist/(?!index\\.js$)',
  message: 'A test imports from dist/index.js or from test/surface.',
};

const EXPORTED_LET = {
  selector: 'ExportNamedDeclaration > [kind="let"]',
  message: 'The build pins imports to their first value.',
};

/** `sctp` and `m3ua` are also sections of a profile's `link`, so only `udp` and `tcp` give away a list or table of names. */
const TRANSPORT_NAME = {
  selector: [
    ':matches(BinaryExpression, SwitchCase) > Literal[value=/^(udp|tcp|sctp|m3ua)$/]',
    'BinaryExpression:matches([left.name="transport"], [left.property.name="transport"]) > Literal[value=/^[a-z]/]',
    'CallExpression[callee.property.name="includes"] ArrayExpression > Literal[value=/^(udp|tcp|sctp|m3ua)$/]',
    'ArrayExpression > Literal[value=/^(udp|tcp)$/]',
    'ObjectExpression > Property[key.name=/^(udp|tcp)$/]',
  ].join(', '),
  message: 'Only net and capture know the transports by name. Ask TRAITS in net/transport.ts.',
};

const layerRules = Object.entries(LAYERS).map(([layer, allowed]) => {
  const others = [...Object.keys(LAYERS), 'cli'].filter((other) => other !== layer && !allowed.includes(other));
  const upwards = {
    regex: `^(\\.\\./)+(${others.join('|')})/`,
    message: `${layer} may import only: ${allowed.join(', ')}.`,
  };
  const patterns = [upwards, ...(CORE.includes(layer) ? [IO] : []), ...(layer === 'report' ? [RESULT_TYPES] : [])];
  return {
    files: [`src/${layer}/**`],
    rules: { 'no-restricted-imports': ['error', { patterns }] },
  };
});

export default defineConfig(
  { ignores: ['dist', '.tap', 'coverage', 'mcstorm-results'] },
  js.configs.recommended,
  { languageOptions: { globals: globals.node }, rules: { eqeqeq: 'error' } },
  {
    files: ['src/**/*.ts'],
    extends: [tseslint.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    plugins: { structure },
    rules: {
      'max-lines': ['error', 400],
      'structure/small-cycles': 'error',
      'structure/no-value-cycles': 'error',
      'structure/small-folders': 'error',
      'structure/unique-type-names': 'error',
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/consistent-type-imports': 'error',
      'no-restricted-syntax': ['error', EXPORTED_LET, TRANSPORT_NAME],
      // Octets, tags and offsets are plain numbers. Their const enums only name them, so that tsc inlines the values.
      '@typescript-eslint/no-unsafe-enum-comparison': 'off',
      '@typescript-eslint/no-duplicate-enum-values': 'off',
    },
  },
  { files: ['src/{net,capture}/**/*.ts'], rules: { 'no-restricted-syntax': ['error', EXPORTED_LET] } },
  ...layerRules,
  {
    files: ['test/**'],
    ignores: ['test/surface/**'],
    rules: { 'no-restricted-imports': ['error', { patterns: [PAST_THE_SURFACE] }] },
  },
  {
    files: CORE.map((layer) => `src/${layer}/**`),
    rules: {
      'no-restricted-globals': ['error', 'setTimeout', 'setInterval', 'setImmediate', 'performance', 'process'],
      'no-restricted-properties': [
        'error',
        { object: 'Date', property: 'now' },
        { object: 'Math', property: 'random' },
      ],
    },
  },
);
