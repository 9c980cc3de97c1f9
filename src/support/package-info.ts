import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

/** Resolves a path relative to the root of the mcstorm package. */
export function packagePath(relative: string): string {
  return fileURLToPath(new URL(`../../${relative}`, import.meta.url));
}

const manifest = JSON.parse(readFileSync(packagePath('package.json'), 'utf8')) as {
  version: string;
  engines: { node: string };
};

export const VERSION = manifest.version;

/** npm installs on an older Node with only a warning, and the failures that follow do not name the cause. */
export function nodeVersionWarning(): string | undefined {
  const [needed, actual] = [manifest.engines.node.replace('>=', ''), process.versions.node];
  const isOlder = actual.localeCompare(needed, 'en', { numeric: true }) < 0;
  return isOlder ? `warning: this is Node ${actual}, and mcstorm needs ${needed} or later` : undefined;
}
