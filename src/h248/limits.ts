export const MIN_VERSION = 1;
export const MAX_VERSION = 3;

/** The largest length that the 16-bit field of a TPKT or a datagram can hold. */
export const MAX_MESSAGE_BYTES = 65_535;

/** Limits embedded events, the only recursion in the grammar. */
export const MAX_EMBEDDING = 8;

/** Limits nesting inside an unknown BER field or a chunked string. */
export const MAX_OPAQUE_DEPTH = 16;

/** Applies to termination ids, device and domain names, and each half of a package item's name (H.248.1 B.2). */
export const MAX_NAME_LENGTH = 64;

export const UINT16 = 0xffff;
/** The most that V8 keeps without boxing it. */
export const INT32 = 0x7fffffff;
export const UINT32 = 0xffffffff;
