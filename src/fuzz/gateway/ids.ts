// The fuzzer's transaction ids all lie in one range, so that a replay can find them in bytes that no longer decode.
// Each has ten digits in text and four octets in BER, and the first octet starts no letter, termination id or 127.0.0.1.

const FIRST = 0x7b000000;
const COUNT = 1 << 26;

export function isOwnId(id: number): boolean {
  return id >= FIRST && id < FIRST + COUNT;
}

/** Goes round within the range. */
export function shiftId(id: number, by: number): number {
  return isOwnId(id) ? FIRST + ((id - FIRST + by) % COUNT) : id;
}

export class Ids {
  private last: number;

  constructor(salt: number) {
    this.last = FIRST + (salt % COUNT);
  }

  next(): number {
    return (this.last = shiftId(this.last, 1));
  }

  /** One that is far below the last, and has not been used for a long time. */
  earlier(): number {
    return shiftId(this.last, COUNT - 2 ** 24);
  }
}
