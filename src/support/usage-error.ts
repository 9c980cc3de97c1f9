/** A bad flag, file or set-up, which the user must fix. It is shown without a stack trace, and the exit code is 2. */
export class UsageError extends Error {
  override readonly name = 'UsageError';
}

const SYSTEM_REASONS: Readonly<Record<string, string>> = {
  EACCES: 'permission denied',
  EADDRINUSE: 'the address is in use',
  EADDRNOTAVAIL: 'this host does not have that address',
  EAFNOSUPPORT: 'this host does not support that address family',
  EEXIST: 'it already exists',
  EISDIR: 'it is a directory',
  EMFILE: 'too many open files; raise the limit with "ulimit -n"',
  ENFILE: 'this host has too many open files; raise fs.file-max',
  ENETUNREACH: 'there is no route to that network',
  ENOENT: 'no such file or directory',
  ENOSPC: 'the disk is full',
  ENOTDIR: 'a part of the path is not a directory',
  ENOTFOUND: 'the name is unknown',
  EROFS: 'the file system is read-only',
};

export function codeOf(error: unknown): string | undefined {
  return error instanceof Error && 'code' in error ? String(error.code) : undefined;
}

/** Describes an error in words, without the path or call that Node adds to a system error. */
export function reasonOf(error: unknown): string {
  return SYSTEM_REASONS[codeOf(error) ?? ''] ?? (error instanceof Error ? error.message : String(error));
}
