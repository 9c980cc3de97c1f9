export type LinkNotice =
  /** A link came up. */
  | 'linkUp'
  /** A try at setting a link up failed. */
  | 'linkRefused'
  /** A link that was up went down, and not by our own doing. */
  | 'linkLost'
  /** A message had to wait, because the kernel's send buffer was full. */
  | 'backPressure'
  /** A message was never sent, because our own send buffer was full too. */
  | 'linkOverflow'
  /** A message was never sent, because it had no link in time. */
  | 'noLink'
  /** What came was no valid frame, or not meant for us. Or it was an M3UA error. */
  | 'linkFault';

/** The name under which set-up times are kept among the target's reactions. */
export const CONNECTION_SET_UP = 'connectionSetUp';

/** Hears what happens below H.248. */
export interface LinkMeter {
  note(kind: LinkNotice, detail: string): void;
  /** From the start of the try that succeeded until the link was up. */
  reacted(name: typeof CONNECTION_SET_UP, milliseconds: number): void;
}
