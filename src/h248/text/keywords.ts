// A trie of all keywords, so that a word is recognised in the same pass that finds its end.
import { SAFE_CLASS, SAFE_CLASSES } from './characters.js';
import { Token } from './tokens.js';

const spellings = Object.entries(Token).flatMap(([long, token]): [string, Token][] => [
  [long, token],
  [token, token],
]);
spellings.push(['EmergencyOffToken', Token.EmergencyOff]); // as Corrigendum 1 to version 2 spells it
spellings.push(['ANSLgc', Token.ANDLgc]); // as Erlang/OTP megaco writes it

/** State 0 has no way out: the word is not a keyword. */
export const FIRST_STATE = 1;
export const NEXT_STATE = new Uint16Array(SAFE_CLASSES * spellings.reduce((sum, [word]) => sum + word.length, 2));
export const TOKEN_OF_STATE: (Token | undefined)[] = [undefined, undefined];

for (const [word, token] of spellings) {
  let state = FIRST_STATE;
  for (let at = 0; at < word.length; at++) {
    const slot = state * SAFE_CLASSES + SAFE_CLASS[word.charCodeAt(at)]!;
    state = NEXT_STATE[slot] ||= TOKEN_OF_STATE.push(undefined) - 1;
  }
  TOKEN_OF_STATE[state] = token;
}
