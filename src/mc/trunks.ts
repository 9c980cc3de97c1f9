/** A gateway's TDM groups. Sets of timeslots in one group are masks of 32 bits. */
export interface Trunks {
  type: 'E1' | 'T1';
  /** The PCM number of the first group. The others follow it, unless there is a `list`. */
  first: number;
  count: number;
  /** The PCM numbers in ascending order. Any groups beyond them follow the last. */
  list?: number[];
  /** Timeslot 0 is a circuit too. */
  timeslotZero?: boolean;
  /** The groups and circuits that are out of service from the start. */
  outOfService?: { pcm: number; timeslot?: number }[];
}

/** Timeslots 1 to 31 of an E1, whose timeslot 0 is its framing, or 1 to 24 of a T1. */
export function allTimeslots({ type, timeslotZero }: Trunks): number {
  return (type === 'E1' ? ~1 : 0x01fffffe) | (timeslotZero ? 1 : 0);
}

export function pcmAt({ first, list }: Trunks, index: number): number {
  return list ? (list[index] ?? list.at(-1)! + index - list.length + 1) : first + index;
}

/** Returns the position of a group among the trunks, or -1. */
export function groupIndex({ first, count, list }: Trunks, pcm: number): number {
  let index = pcm - first;
  if (list) {
    index = 0;
    for (let step = 2 ** (31 - Math.clz32(list.length)); step > 0; step >>= 1)
      if (index + step < list.length && list[index + step]! <= pcm) index += step;
    if (list[index] !== pcm) index = pcm > list.at(-1)! ? index + pcm - list.at(-1)! : -1;
  }
  return index >= 0 && index < count ? index : -1;
}

export function pcmsOf(trunks: Trunks): number[] {
  return Array.from({ length: trunks.count }, (_, index) => pcmAt(trunks, index));
}

/** The mask of one circuit, or of the whole group. It is 0 if there is no such circuit or group. */
export function maskOf(trunks: Trunks, pcm: number, timeslot?: number): number {
  return groupIndex(trunks, pcm) >= 0 ? allTimeslots(trunks) & (timeslot === undefined ? -1 : 1 << timeslot) : 0;
}

export function lowestTimeslot(mask: number): number {
  return 31 - Math.clz32(mask & -mask);
}

export function timeslotsIn(mask: number): number[] {
  const timeslots: number[] = [];
  for (let rest = mask; rest !== 0; rest &= rest - 1) timeslots.push(lowestTimeslot(rest));
  return timeslots;
}

export function circuitsPerGroup({ type }: Trunks): number {
  return type === 'E1' ? 31 : 24;
}

/** Returns the circuit at `index`, wrapping round after the last. */
export function circuitAt(trunks: Trunks, index: number): { pcm: number; timeslot: number } {
  const perGroup = circuitsPerGroup(trunks);
  return { pcm: pcmAt(trunks, Math.floor(index / perGroup) % trunks.count), timeslot: 1 + (index % perGroup) };
}
