/** The identifier octets of X.690. */
export const enum Tag {
  boolean = 0x01,
  integer = 0x02,
  bitString = 0x03,
  octetString = 0x04,
  null = 0x05,
  enumerated = 0x0a,
  utf8String = 0x0c,
  sequence = 0x10,
  ia5String = 0x16,
  constructed = 0x20,
  /** Add a member's position to this. */
  context = 0x80,
  withoutConstructed = 0xdf,
  /** No tag: the enclosing element has no more members. */
  end = -1,
}
