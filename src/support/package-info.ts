import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

/** The path of a file that ships with mcstorm, given from the top of the package. */
export function packagePath(relative: string): string {
  return fileURLToPath(new URL(`../../${relative}`, import.meta.url));
}

const manifest = JSON.parse(readFileSync(packagePath('package.json'), 'utf8')) as {
  version: string;
  engines: { node: string };
};

export const VERSION = manifest.version;

/** npm installs on an older Node with only a remark, and what then fails does not name the cause. */
export function nodeVersionWarning(): string | undefined {
  const [needed, actual] = [manifest.engines.node.replace('>=', ''), process.versions.node];
  const isOlder = actual.localeCompare(needed, 'en', { numeric: true }) < 0;
  return isOlder ? `warning: this is Node ${actual}, and mcstorm needs ${needed} or later` : undefined;
}
