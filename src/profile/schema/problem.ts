/** Something that is wrong at one key of a profile. */
export interface Problem {
  path: readonly PropertyKey[];
  message: string;
  /** The file and line of a problem that lies outside the profile, as in an inventory. */
  place?: string;
}

/** The most problems that are shown for one file. More would bury the first, which often causes the others. */
export const MAX_PROBLEMS_SHOWN = 10;

export function describeProblem({ path, message, place }: Problem): string {
  const steps = path.map((step) => (typeof step === 'number' ? `[${step}]` : `.${String(step)}`));
  return `${place ?? (steps.join('').slice(1) || 'the profile')}: ${message}`;
}
