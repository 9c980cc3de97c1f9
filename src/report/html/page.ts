// report.html: one file that needs no network, and whose policy lets nothing run but its own two scripts.
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { packagePath, VERSION } from '../../support/package-info.js';
import { titleOf } from '../wording.js';
import { callsSection, trunkCallsSection } from './calls.js';
import { capacitySection } from './capacity.js';
import { driftSection } from './drift.js';
import { connectionsSection, mutatedSection, shardsSection } from './extras.js';
import { failuresSection } from './failures.js';
import { coverageSection, findingsSection, robustnessSection } from './fuzz.js';
import { latencySection } from './latency.js';
import { markup, Markup } from './markup.js';
import { overloadSection } from './overload.js';
import type { Page, Section } from './parts.js';
import { errorsSection, proceduresSection, provokedSection } from './requests.js';
import { generatorSection, setUpSection } from './set-up.js';
import { recoverySection, targetSection } from './target.js';
import { overTimeSection } from './time-charts.js';
import { kindOf, pageHeader, thresholdsSection } from './verdict.js';

const LOAD_SECTIONS = [
  capacitySection,
  overloadSection,
  thresholdsSection,
  overTimeSection,
  failuresSection,
  targetSection,
  recoverySection,
  latencySection,
  proceduresSection,
  errorsSection,
  trunkCallsSection,
  callsSection,
  provokedSection,
  connectionsSection,
  mutatedSection,
  driftSection,
  generatorSection,
  shardsSection,
  setUpSection,
];
const FUZZ_SECTIONS = [findingsSection, coverageSection, shardsSection, robustnessSection, setUpSection];
/** The style sheets are listed in the order of the cascade. */
const STYLES = ['page', 'verdict', 'tables', 'fuzz', 'failures', 'charts', 'print'];

/** A browser hashes a script after it has made every line end a line feed. */
function read(path: string | URL): string {
  return readFileSync(path, 'utf8').replace(/\r\n?/g, '\n');
}

function assets(): { style: string; library: string; script: string } {
  const fromUplot = (file: string): string => read(createRequire(import.meta.url).resolve(`uplot/${file}`));
  const styleSheet = (name: string): string => read(packagePath(`src/report/html/styles/${name}.css`));
  return {
    style: [fromUplot('dist/uPlot.min.css'), ...STYLES.map(styleSheet)].join('\n'),
    library: `/*\nuPlot\n${fromUplot('LICENSE')}\n*/\n${fromUplot('dist/uPlot.iife.min.js')}`,
    script: read(new URL('./browser/charts.js', import.meta.url)),
  };
}

function hashOf(source: string): string {
  return `'sha256-${createHash('sha256').update(source).digest('base64')}'`;
}

export function htmlReport(page: Page): string {
  const { summary } = page;
  const sections = (summary.fuzz ? FUZZ_SECTIONS : LOAD_SECTIONS)
    .map((section) => section(page))
    .filter((section) => section !== undefined);
  const title = `${summary.verdict.toUpperCase()}: ${titleOf(summary)} · mcstorm ${kindOf(summary)}`;
  return documentOf(title, pageHeader(page), sections, `Made from run.pb by mcstorm ${VERSION}. Charts by uPlot.`);
}

export function documentOf(title: string, header: Markup, sections: Section[], footer: string): string {
  const { style, library, script } = assets();
  const policy = `default-src 'none'; script-src ${hashOf(library)} ${hashOf(script)}; style-src ${hashOf(style)}; img-src data:; base-uri 'none'; form-action 'none'`;
  return markup`<!doctype html>
    <html lang="en">
    <head>
    <meta charset="utf-8">
    <meta http-equiv="Content-Security-Policy" content="${policy}">
    <meta name="viewport" content="width=device-width, initial-scale=1">
    <title>${title}</title>
    <link rel="icon" href="data:,">
    <style>${new Markup(style)}</style>
    </head>
    <body>
    ${header}
    <nav>${sections.map(({ id, title }) => markup`<a href="#${id}">${title}</a> `)}</nav>
    <main>
    ${sections.map(({ id, title, body }) => markup`<section id="${id}"><h2>${title}</h2>${body}</section>`)}
    </main>
    <footer>${footer}</footer>
    <script>${new Markup(library)}</script>
    <script type="module">${new Markup(script)}</script>
    </body>
    </html>
  `.text;
}
