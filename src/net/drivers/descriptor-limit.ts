import { UsageError } from '../../support/usage-error.js';

/** For Node itself, and for each of its threads. */
const RESERVED = 32;
const RESERVED_PER_THREAD = 12;

interface DiagnosticReport {
  userLimits?: { open_files?: { soft: number | 'unlimited' } };
}

/** Node has already raised the soft limit as far as the hard one allows. Windows has neither. */
function openFileLimit(): number {
  Object.assign(process.report, { excludeNetwork: true });
  const limit = (process.report.getReport() as DiagnosticReport).userLimits?.open_files?.soft;
  return typeof limit === 'number' ? limit : Infinity;
}

export function checkDescriptorLimit(sockets: number, threads: number): void {
  const needed = sockets + RESERVED + threads * RESERVED_PER_THREAD;
  const limit = openFileLimit();
  if (needed <= limit) return;
  throw new UsageError(
    `${sockets} gateways need ${needed} file descriptors, one socket each, and the limit is ${limit}.\n` +
      `Raise it with "ulimit -n ${needed}". If the shell refuses, raise the hard limit: "nofile" in ` +
      `/etc/security/limits.conf, LimitNOFILE= for systemd, or "--ulimit nofile=${needed}" for Docker. Or use fewer --gateways.`,
  );
}
