import { decode, DecodeError, encode } from '../surface/h248.js';

/** The same value without its undefined keys. */
export const plain = (value) => JSON.parse(JSON.stringify(value));

export const fromText = (text) => decode(Buffer.from(text, 'latin1'));
export const fromHex = (hex) => decode(Buffer.from(hex.replace(/\s/g, ''), 'hex'));

/** A message's body in compact text. */
export const bodyOf = (message) => encode(message, 'compact').toString('latin1').replace(/^.*\n/, '');

export const viaBer = (message) => decode(encode(message, 'ber'));

/** The message, or undefined if the bytes are none. */
export function decoded(bytes) {
  try {
    return decode(bytes);
  } catch (error) {
    if (error instanceof DecodeError) return undefined;
    throw error;
  }
}

/** The DecodeError for these bytes, or undefined if they decode. */
export function faultOf(input) {
  try {
    decode(Buffer.from(input, 'latin1'));
    return undefined;
  } catch (error) {
    if (error instanceof DecodeError) return error;
    throw error;
  }
}

/** One BER element in hex. */
export function tlv(tag, ...contents) {
  const body = contents.join('').replace(/\s/g, '');
  const size = body.length / 2;
  const digits = size.toString(16).padStart(size > 0xff ? 4 : 2, '0');
  return `${tag}${size > 0xff ? '82' : size > 0x7f ? '81' : ''}${digits}${body}`;
}

export const ascii = (text) => Buffer.from(text, 'latin1').toString('hex');

/** A version 2 message from device "mgw" in BER. */
export const berMessage = (...transactions) =>
  tlv('30', tlv('a1', '800102', tlv('a1', tlv('83', ascii('mgw'))), tlv('a2', tlv('a1', ...transactions))));

export const berAction = (...commands) => tlv('30', '800100', tlv('a3', ...commands));
export const berRequest = (...commands) =>
  tlv('a0', '800107', tlv('a1', berAction(...commands.map((command) => tlv('30', tlv('a0', command))))));
export const berReply = (...commands) => tlv('a2', '800107', tlv('a2', tlv('a1', berAction(...commands))));
export const BER_ROOT = tlv('30', 'a000', '8104ffffffff');
