// The fuzzer's transaction ids lie in one range, so that a replay can find them in bytes that do not decode. Each has
// ten digits in text and four octets in BER. The first octet is not that of a letter, a termination id or 127.0.0.1.

const FIRST = 0x7b000000;
const COUNT = 1 << 26;

export function isOwnId(id: number): boolean {
  return id >= FIRST && id < FIRST + COUNT;
}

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

  /** Returns an id far below the last one, which has not been used recently. */
  earlier(): number {
    return shiftId(this.last, COUNT - 2 ** 24);
  }
}
