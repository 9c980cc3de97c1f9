// A trie of all keywords, so that a word is recognised in the same pass that finds its end.
import { SAFE_CLASS, SAFE_CLASSES } from './characters.js';
import { SHORT_SPELLINGS, Token } from './tokens.js';

const spellings = Object.entries(Token)
  .slice(1)
  .flatMap(([long, token]): [string, Token][] => [
    [long, token],
    [SHORT_SPELLINGS[token]!, token],
  ]);
spellings.push(['EmergencyOffToken', Token.EmergencyOff]); // as Corrigendum 1 to version 2 spells it
spellings.push(['ANSLgc', Token.ANDLgc]); // as Erlang/OTP megaco writes it

/** State 0 has no way out: the word is not a keyword. */
export const FIRST_STATE = 1;
const MAX_STATES = spellings.reduce((sum, [word]) => sum + word.length, FIRST_STATE + 1);
export const NEXT_STATE = new Uint16Array(SAFE_CLASSES * MAX_STATES);
export const TOKEN_OF_STATE = new Uint8Array(MAX_STATES);

let lastState = FIRST_STATE;
for (const [word, token] of spellings) {
  let state = FIRST_STATE;
  for (let at = 0; at < word.length; at++) {
    const slot = state * SAFE_CLASSES + SAFE_CLASS[word.charCodeAt(at)]!;
    state = NEXT_STATE[slot] ||= ++lastState;
  }
  TOKEN_OF_STATE[state] = token;
}
