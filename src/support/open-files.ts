interface DiagnosticReport {
  userLimits?: { open_files?: { soft: number | 'unlimited' } };
}

/** Node has already raised the soft limit as far as the hard one allows. Windows has neither. */
export function openFileLimit(): number {
  Object.assign(process.report, { excludeNetwork: true });
  const limit = (process.report.getReport() as DiagnosticReport).userLimits?.open_files?.soft;
  return typeof limit === 'number' ? limit : Infinity;
}
