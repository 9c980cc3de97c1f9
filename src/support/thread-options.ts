/** A thread inherits Node's flags, and cannot load a file under the one that `node --eval` needs for a module. */
export const THREAD_OPTIONS = process.execArgv.some((flag) => flag.startsWith('--input-type')) ? { execArgv: [] } : {};
