/** Things that a peer did which no transaction's outcome shows. */
export type NoticeKind =
  /** A message that could not be decoded. */
  | 'undecodable'
  /** The same, from a host that is not the peer. */
  | 'foreignMessage'
  /** A request of ours that repeats a name of the peer's, which its present encoding cannot hold. */
  | 'unencodable'
  /** An error about a whole message, or about transaction 0. */
  | 'messageError'
  /** A reply to no open request: a duplicate, or one that came too late. */
  | 'strayReply'
  /** A Pending. */
  | 'pending'
  /** A reply from another address than its request went to. */
  | 'otherSource'
  /** A message under another MID than the peer had used. */
  | 'otherMid'
  /** A message in another version than was agreed. */
  | 'otherVersion'
  /** A reply that does not match its request. */
  | 'wrongReply'
  /** An error which says that the MSC Server does not know a gateway that has registered. */
  | 'forgottenGateway'
  /** A reply whose segments never all came. */
  | 'missingSegments'
  /** A registration that was accepted with another profile than the one offered. */
  | 'otherProfile'
  /** An address from the peer that could not or may not be used. */
  | 'addressNotFollowed';

export interface Notices {
  /** `detail` may quote the peer, so it is not safe to print as it is. */
  note(kind: NoticeKind, detail: string): void;
}
