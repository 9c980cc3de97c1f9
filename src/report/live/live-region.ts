/** This erases from the second column, because tmux takes an erase from the corner for a new page and keeps the old one. */
const ERASE_DOWN = '\r \x1b[J\r';

/**
 * A few lines of a terminal that are drawn again and again. The cursor rests just above them, so they can be
 * erased however a resized window has wrapped them. Counting lines upwards, as libraries do, then leaves some behind.
 */
export class LiveRegion {
  private draw: ((columns: number) => string[]) | undefined = undefined;

  constructor(private readonly stream: NodeJS.WriteStream) {}

  static fits(stream: NodeJS.WriteStream): boolean {
    return stream.isTTY && process.env.TERM !== 'dumb';
  }

  /** `draw` gives lines no longer than `columns`. It is asked again when the window changes. */
  show(draw: (columns: number) => string[]): void {
    if (!this.draw) {
      this.stream.on('resize', this.redraw);
      process.on('exit', this.clear);
    }
    this.draw = draw;
    this.redraw();
  }

  readonly clear = (): void => {
    if (!this.draw) return;
    this.draw = undefined;
    this.stream.off('resize', this.redraw).write(ERASE_DOWN);
    process.off('exit', this.clear);
  };

  private readonly redraw = (): void => {
    const { columns, rows } = this.stream;
    // A terminal of unknown size says 0. Some wrap as soon as the last column is written.
    const lines = this.draw!((columns || 80) - 1).slice(0, Math.max(1, (rows || 24) - 2));
    this.stream.write(`${ERASE_DOWN}\n${lines.join('\n')}\r\x1b[${lines.length}A`);
  };
}
