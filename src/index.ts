export type { Encoding } from './h248/codec.js';
export { decode, encode } from './h248/codecs.js';
export { DecodeError, EncodeError } from './h248/errors.js';
export type { Message } from './h248/model/message.js';
