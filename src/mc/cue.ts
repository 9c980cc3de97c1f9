/** One arrival of a load. */
export interface Cue {
  readonly plannedAt: number;
  readonly now: number;
  /** A random whole number, for whatever has to be picked. */
  readonly pick: number;
  /** To be called once, when what the arrival started is over. */
  readonly done: (now: number) => void;
}
