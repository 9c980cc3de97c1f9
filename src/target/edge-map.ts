// The shared memory in which a target built with AFL++'s or trace-pc instrumentation counts the edges that it runs.
import { UsageError } from '../support/usage-error.js';

const DEFAULT_SIZE = 1 << 18;
const MAX_SIZE = 1 << 28;
/** IPC_CREAT and IPC_EXCL, with access for the owner alone. */
const CREATE = 0o3600;
const REMOVE = 0;
/** Most targets use only the start of the map, so the rest is read only once in this many times. */
const WHOLE_EVERY = 256;
const MARGIN_WORDS = 256;

/** One bit for each of AFL's buckets of counts: 1, 2, 3, 4-7, 8-15, 16-31, 32-127 and 128-255. */
const BUCKETS = Uint8Array.from({ length: 256 }, (_, count) => {
  const bucket = [1, 2, 3, 4, 8, 16, 32, 128].findLastIndex((least) => count >= least);
  return bucket < 0 ? 0 : 1 << bucket;
});

/** Names a map, so that another thread can attach it. */
export interface EdgeMapId {
  readonly id: number;
  readonly size: number;
}

function wantedSize(): number {
  const { AFL_MAP_SIZE: given } = process.env;
  const size = given ? Number(given) : DEFAULT_SIZE;
  if (!(Number.isInteger(size) && size > 0 && size <= MAX_SIZE))
    throw new UsageError(`AFL_MAP_SIZE must be a number of bytes up to ${MAX_SIZE}`);
  // Older instrumentation always uses 64 kB.
  return 64 * Math.ceil(Math.max(size, 1 << 16) / 64);
}

export class EdgeMap {
  /** The number of cells that have been reached. */
  count = 0;
  private readonly cells: Uint8Array;
  private readonly words: Int32Array;
  private readonly seen: Uint8Array;
  private usedWords = 0;
  private reads = 0;

  private constructor(
    readonly name: EdgeMapId,
    memory: ArrayBuffer,
    /** The map must not be used after this. */
    readonly close: () => void,
  ) {
    this.cells = new Uint8Array(memory);
    this.words = new Int32Array(memory);
    this.seen = new Uint8Array(name.size);
  }

  /** Makes a map, or attaches the one that is named. The system removes it when its last user is gone. */
  static async open(name?: EdgeMapId): Promise<EdgeMap> {
    if (process.platform !== 'linux') throw new UsageError('--coverage needs Linux');
    const { default: koffi } = await import('koffi');
    const libc = koffi.load('libc.so.6');
    const call = (prototype: string, ...args: number[]): number => Number(libc.func(prototype)(...args));
    const size = name?.size ?? wantedSize();
    const id = name?.id ?? call('int shmget(int key, size_t size, int flags)', 0, size, CREATE);
    const address = id < 0 ? -1 : call('intptr_t shmat(int id, uintptr_t address, int flags)', id, 0, 0);
    const errno = koffi.errno();
    // Linux still lets the target attach memory that is marked for removal.
    if (id >= 0) call('int shmctl(int id, int command, uintptr_t buffer)', id, REMOVE, 0);
    if (address === -1)
      throw new UsageError(`cannot make ${size} bytes of shared memory for --coverage (errno ${errno})`);
    return new EdgeMap({ id, size }, koffi.view(BigInt(address), size), () =>
      call('int shmdt(uintptr_t address)', address),
    );
  }

  /** The variables by which the target finds the map. */
  get environment(): Record<string, string> {
    return { __AFL_SHM_ID: String(this.name.id), AFL_MAP_SIZE: String(this.name.size) };
  }

  /** Throws a UsageError if a target that has answered has counted nothing. */
  checkUsed(): void {
    // AFL++ sets the first cell when it attaches the map, even if the map is too small for it.
    if (this.count > 0 || this.cells.some((count, cell) => count > 0 && cell > 0)) return;
    throw new UsageError(
      "the target writes nothing into the coverage map. Build it with AFL++'s or trace-pc instrumentation. " +
        `If it needs more than ${this.name.size} bytes, set AFL_MAP_SIZE to what it prints with AFL_DUMP_MAP_SIZE=1`,
    );
  }

  /**
   * Clears the map. Returns true if it showed a new cell, which `count` then includes, or a new bucket of a cell's
   * count.
   */
  takeNew(): boolean {
    const { cells, words, seen } = this;
    const end = this.reads++ % WHOLE_EVERY === 0 ? words.length : Math.min(words.length, this.usedWords + MARGIN_WORDS);
    let isNew = false;
    for (let word = 0; word < end; word++) {
      if (words[word] === 0) continue;
      for (let cell = 4 * word; cell < 4 * word + 4; cell++) {
        const bucket = BUCKETS[cells[cell]!]!;
        if ((bucket & ~seen[cell]!) === 0) continue;
        if (seen[cell] === 0) this.count++;
        seen[cell]! |= bucket;
        isNew = true;
      }
      words[word] = 0;
      if (word >= this.usedWords) this.usedWords = word + 1;
    }
    return isNew;
  }
}
