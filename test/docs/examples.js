// Finds the examples in the README and the docs.
import { readdirSync, readFileSync } from 'node:fs';
import { parse } from 'yaml';
import { projectPath } from '../support/processes.js';

const PAGES = ['README.md', ...readdirSync(projectPath('docs'), { recursive: true }).map((file) => `docs/${file}`)];

/** The fenced blocks in these languages. */
export function blocksIn(...languages) {
  return PAGES.filter((page) => page.endsWith('.md')).flatMap((page) => {
    const source = readFileSync(projectPath(page), 'utf8');
    return [...source.matchAll(/^( *)```(\w*)\n([^]*?)^ *```/gm)]
      .filter(([, , language]) => languages.includes(language))
      .map(({ index, 1: indent, 3: text }) => ({
        page,
        place: `${page}:${source.slice(0, index).split('\n').length}`,
        text: text.replace(new RegExp(`^${indent}`, 'gm'), ''),
      }));
  });
}

const jobIn = ({ text }) => Object.values(parse(text)).find((value) => value?.script);

export const profileBlocks = () => blocksIn('yaml').filter((block) => !jobIn(block));

/** With the scripts of CI jobs, in which a variable that the job does not set is 1. */
export function shellBlocks() {
  const scripts = blocksIn('yaml')
    .filter(jobIn)
    .map((block) => {
      const { script, variables } = jobIn(block);
      return { ...block, text: script.join('\n').replace(/\$(\w+)/g, (_, name) => variables?.[name] ?? '1') };
    });
  return [...blocksIn('sh'), ...scripts];
}

const CALL = /(?:^|[|&;] |\bnpx |\bdo )\s*(?:mcstorm|(npm start)(?: --)?)(?= |$)|\.sbatch(?= )/gm;
const WORD = /[ \t]+(?![#|&;<>]|\d>)((?:'[^']*'|"[^"]*"|[^\s'";])+)/gy;

/** The arguments of each call of mcstorm in a piece of shell. */
export function callsIn(text) {
  const joined = text.replaceAll('\\\n', ' ');
  return [...joined.matchAll(CALL)].map(({ 0: call, 1: npmStart, index }) => {
    const words = [...joined.slice(index + call.length).matchAll(WORD)].map(([, word]) =>
      word.replace(/'([^']*)'|"([^"]*)"/g, '$1$2'),
    );
    return npmStart ? ['run', ...words] : words;
  });
}
