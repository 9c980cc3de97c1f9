export interface SendListener {
  sent(at: number): void;
}

/** When messages really came and went, so that the time they spend with us is not charged to a peer. */
export interface SocketTimes {
  /** How long the message that is being delivered lay in our socket, in milliseconds. It is 0 if that is not known. */
  waited(): number;
  /** Gives the time by which all that was sent so far has left, and the next message can. That is mostly at once. */
  whenSent(listener: SendListener): void;
}

/** For a host that holds nothing back, and knows of no wait. */
export function plainTimes(clock: () => number): SocketTimes {
  return { waited: () => 0, whenSent: (listener) => listener.sent(clock()) };
}
