export const MIN_VERSION = 1;
export const MAX_VERSION = 3;

/** The most that a TPKT or a datagram can describe. */
export const MAX_MESSAGE_BYTES = 65_535;

/** Events inside events: the only place where the grammar recurses. */
export const MAX_EMBEDDING = 8;

/** Nesting inside a BER field that is skipped as unknown, or inside a chunked string. */
export const MAX_OPAQUE_DEPTH = 16;

/** Termination ids, device and domain names, and each half of a package item's name (H.248.1 B.2). */
export const MAX_NAME_LENGTH = 64;

export const UINT16 = 0xffff;
/** The most that V8 keeps without boxing it. */
export const INT32 = 0x7fffffff;
export const UINT32 = 0xffffffff;
