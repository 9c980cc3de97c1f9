// Words that mean something to the target: those of a dictionary, of the seeds, and of its own messages.

const MAX_TOKEN = 1024;
const ENTRY = /^(?:\w*(?:@\d+)?\s*=?\s*)"((?:[^\\]|\\[\\"]|\\x[\da-f]{2})+)"$/i;

/** Reads AFL's dictionary format, with the entries of all levels. Throws a SyntaxError that starts with the line. */
export function parseDictionary(text: string): string[] {
  return text.split('\n').flatMap((whole, index) => {
    const line = whole.replace(/^[ \t]+|[ \t\r]+$/g, '');
    if (line === '' || line.startsWith('#')) return [];
    const value = line.length <= 5 * MAX_TOKEN ? ENTRY.exec(line)?.[1] : undefined;
    if (value === undefined)
      throw new SyntaxError(
        `${index + 1}: expected name="value", of up to ${MAX_TOKEN} octets, with \\xNN, \\\\ and \\" as escapes`,
      );
    return value.replace(
      /\\x(..)|\\(.)/gi,
      (_, hex?: string, plain?: string) => plain ?? String.fromCharCode(parseInt(hex!, 16)),
    );
  });
}

const MAX_LEARNT = 512;
const WORD = /[a-z][\w./@-]{2,63}/gi;
/** A target echoes our own ids and long strings, which are no words of its own. */
const ECHO = /(.)\1{4}|\d{5}|^x[\da-f]{4}/i;
/** These keys hold the model's own names, which are not on the wire. */
const NOT_WORDS = new Set(['kind', 'method', 'mode', 'tokens']);

function stringsIn(value: unknown, key = ''): string[] {
  if (typeof value === 'string')
    return NOT_WORDS.has(key) ? [] : [key === 'raw' ? Buffer.from(value, 'hex').toString('latin1') : value];
  if (typeof value !== 'object' || value === null) return [];
  return Object.entries(value).flatMap(([inner, part]) => stringsIn(part, Array.isArray(value) ? key : inner));
}

/** Collects words, and hands out the one that has been tried in the fewest places. */
export class LearntWords {
  private readonly words = new Map<string, { readonly word: string; readonly delay: number; turn: number }>();

  /** Takes the words of any part of a message. They wait until the others have had `delay` turns more. */
  learn(part: unknown, delay = 0): void {
    for (const word of stringsIn(part).flatMap((text) => text.slice(0, 1000).match(WORD) ?? []))
      if (this.words.size < MAX_LEARNT && !this.words.has(word) && !ECHO.test(word))
        this.words.set(word, { word, delay, turn: 0 });
  }

  next(): { word: string; turn: number } {
    let least = { word: 'a', delay: Infinity, turn: 0 };
    for (const each of this.words.values()) if (each.turn + each.delay < least.turn + least.delay) least = each;
    return { word: least.word, turn: least.turn++ };
  }
}
