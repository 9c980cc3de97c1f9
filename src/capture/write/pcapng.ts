import { padded } from '../../net/m3ua/message.js';
import { Block, BYTE_ORDER_MAGIC, type LinkType } from '../numbers.js';

const SNAP_LENGTH = 262_144;
const APPLICATION_OPTION = 4;

/** The caller fills in the body from offset 8. The padding is already zeroed. */
function block(type: Block, bodySize: number): Buffer {
  const size = 12 + padded(bodySize);
  const bytes = Buffer.allocUnsafe(size);
  bytes.writeUInt32LE(0, size - 8);
  bytes.writeUInt32LE(type, 0);
  bytes.writeUInt32LE(size, 4);
  bytes.writeUInt32LE(size, size - 4);
  return bytes;
}

export function sectionBlock(application: string): Buffer {
  const bytes = block(Block.section, 24 + padded(application.length));
  bytes.fill(0, 8, bytes.length - 4);
  bytes.writeUInt32LE(BYTE_ORDER_MAGIC, 8);
  bytes.writeUInt16LE(1, 12); // version 1.0
  bytes.writeBigInt64LE(-1n, 16); // the section's length is not known
  bytes.writeUInt16LE(APPLICATION_OPTION, 24);
  bytes.writeUInt16LE(application.length, 26);
  bytes.write(application, 28, 'latin1');
  return bytes;
}

export function interfaceBlock(linkType: LinkType): Buffer {
  const bytes = block(Block.interface, 8);
  bytes.writeUInt32LE(linkType, 8);
  bytes.writeUInt32LE(SNAP_LENGTH, 12);
  return bytes;
}

export function packetBlock(interfaceIndex: number, epochMs: number, parts: readonly Uint8Array[]): Buffer {
  const size = parts.reduce((sum, { length }) => sum + length, 0);
  const bytes = block(Block.enhancedPacket, 20 + size);
  const microseconds = Math.max(0, Math.round(epochMs * 1000));
  bytes.writeUInt32LE(interfaceIndex, 8);
  bytes.writeUInt32LE(Math.floor(microseconds / 2 ** 32), 12);
  bytes.writeUInt32LE(microseconds % 2 ** 32, 16);
  bytes.writeUInt32LE(size, 20);
  bytes.writeUInt32LE(size, 24);
  let at = 28;
  for (const part of parts) {
    bytes.set(part, at);
    at += part.length;
  }
  return bytes;
}
