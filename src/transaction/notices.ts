/** Things that a peer did which no transaction's outcome shows. */
export type NoticeKind =
  /** A message that could not be decoded. */
  | 'undecodable'
  /** An error about a whole message, or about transaction 0. */
  | 'messageError'
  /** A reply to no open request: a duplicate, or one that came too late. */
  | 'strayReply'
  /** A reply without an error that does not do what was asked. */
  | 'unusableReply'
  /** A registration that was accepted with another profile than the one offered. */
  | 'otherProfile'
  /** A request from the peer. */
  | 'request';

export interface Notices {
  /** `detail` may quote the peer, so it is not safe to print as it is. */
  note(kind: NoticeKind, detail: string): void;
}
