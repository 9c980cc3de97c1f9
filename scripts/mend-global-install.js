// Works round a fault of `npm install --global GIT-URL`. To prepare the clone, npm runs a second `npm install` in it,
// which inherits --global. That replaces the directory being filled, dependencies and all, with a link to the clone,
// which npm then deletes. This puts the directory back before npm unpacks mcstorm into it. Any other install is left alone.
import { cpSync, existsSync, mkdirSync, readFileSync, realpathSync, unlinkSync } from 'node:fs';
import { join } from 'node:path';

const { npm_config_global: isGlobal, npm_config_global_prefix: prefix = '' } = process.env;
const clone = realpathSync('.');
const installed = join(prefix, process.platform === 'win32' ? '' : 'lib', 'node_modules', 'mcstorm');
const isTemporary = /_cacache[\\/]tmp[\\/]git-clone[^\\/]*$/.test(clone);

if (isGlobal === 'true' && isTemporary && existsSync(installed) && realpathSync(installed) === clone) {
  unlinkSync(installed);
  mkdirSync(installed);
  for (const [path, { dev }] of Object.entries(JSON.parse(readFileSync('package-lock.json', 'utf8')).packages))
    if (path !== '' && !dev && existsSync(path)) cpSync(path, join(installed, path), { recursive: true });
}
