// Level 1: the frame around a message, TPKT (RFC 1006) on TCP or DATA (RFC 4666 3.3.1) on M3UA.
import type { CaseLabel } from './case.js';

export type Framing = 'tpkt' | 'm3ua';

interface FramingCase extends CaseLabel {
  readonly name: string;
  /** Each chunk is written separately, with no further framing. */
  readonly chunks: Uint8Array[];
  /** The peer may lose its place in the stream or leave the active state, so the link must be reopened. */
  readonly spoilsLink: boolean;
}

interface FrameChange {
  field: string;
  mutator: string;
  value: string | number;
  spoilsLink: boolean;
  apply: (frame: Buffer) => Uint8Array[];
}

type Values = readonly (number | `${'+' | '-'}${number}`)[];

/** Sets a number in the frame. A signed value is added to the present one. */
function numbers(field: string, size: number, place: (frame: Buffer) => number, values: Values): FrameChange[] {
  return values.map((value) => ({
    field,
    mutator: 'set',
    value,
    spoilsLink: true,
    apply: (frame) => {
      const at = place(frame);
      const number = typeof value === 'number' ? value : frame.readUIntBE(at, size) + Number(value);
      frame.writeUIntBE((number >>> 0) % 256 ** size, at, size);
      return [frame];
    },
  }));
}

function whole(mutator: string, value: string | number, spoilsLink: boolean, apply: FrameChange['apply']): FrameChange {
  return { field: 'frame', mutator, value, spoilsLink, apply };
}

const copies = (part: Uint8Array, count: number): Buffer => Buffer.concat(Array<Uint8Array>(count).fill(part));
const cuts = (places: number[]): FrameChange[] =>
  places.map((at) => whole('truncate', at, true, (frame) => [frame.subarray(0, at)]));

const EMPTY_TPKT = Buffer.of(3, 0, 0, 4);
const LONGEST_TPKT = 0xffff;

const TPKT: FrameChange[] = [
  ...numbers('length', 2, () => 2, [0, 3, 4, 0xffff, '-1', '+1', 1, 2, 5, '-4', '+4', 0x7fff, 0x8000]),
  ...numbers('version', 1, () => 0, [0, 2, 4, 0xff]),
  ...numbers('reserved', 1, () => 1, [1, 0xff]),
  ...[1, 2, 3, 4, 5, -1].map((at) => whole('split', at, false, (frame) => [frame.subarray(0, at), frame.subarray(at)])),
  whole('split', 'octets', false, (frame) => [
    ...Array.from(frame.subarray(0, 32), (octet) => Buffer.of(octet)),
    frame.subarray(32),
  ]),
  ...[2, 20, 300].map((count) => whole('join', count, false, (frame) => [copies(frame, count)])),
  whole('join', 'straddling', false, (frame) => [Buffer.concat([frame, frame.subarray(0, 2)]), frame.subarray(2)]),
  ...[1, 1000].map((count) => whole('empty', count, true, (frame) => [copies(EMPTY_TPKT, count), frame])),
  ...cuts([1, 3, 4, -1]),
  whole('unframed', 'message', true, (frame) => [frame.subarray(4)]),
  whole('nest', 2, true, (frame) => {
    const outer = Buffer.concat([EMPTY_TPKT, frame]);
    outer.writeUInt16BE(Math.min(outer.length, LONGEST_TPKT), 2);
    return [outer];
  }),
  ...[4097, 16_385, LONGEST_TPKT].map((size) =>
    whole('pad', size, true, (frame) => {
      const padded = Buffer.alloc(size, ' ');
      frame.copy(padded);
      padded.writeUInt16BE(size, 2);
      return [padded];
    }),
  ),
  whole('trailer', 'octet', true, (frame) => [Buffer.concat([frame, Buffer.of(0)]), frame]),
];

const M3UA_HEADER = 8;
const PROTOCOL_DATA = 0x0210;

/** Finds the Protocol Data parameter. Network Appearance and Routing Context may come before it. */
function protocolData(frame: Buffer): number {
  let at = M3UA_HEADER;
  while (frame.readUInt16BE(at) !== PROTOCOL_DATA) at += Math.max(4, (frame.readUInt16BE(at + 2) + 3) & ~3);
  return at;
}

function parameter(tag: number, size: number, stated: number = size + 4): Buffer {
  const octets = Buffer.alloc(4 + ((size + 3) & ~3), 0xff);
  octets.writeUInt16BE(tag, 0);
  octets.writeUInt16BE(stated, 2);
  return octets;
}

/** Replaces the parameters, and corrects the length in the header. */
function parameters(value: string, make: (all: Buffer, data: Buffer) => Uint8Array[]): FrameChange {
  return whole('parameters', value, true, (frame) => {
    const parts = make(frame.subarray(M3UA_HEADER), frame.subarray(protocolData(frame)));
    const changed = Buffer.concat([frame.subarray(0, M3UA_HEADER), ...parts]);
    changed.writeUInt32BE(changed.length, 4);
    return [changed];
  });
}

const inData = (offset: number) => (frame: Buffer) => protocolData(frame) + offset;
const POINT_CODES = [0, 0x4000, 0x1000000, 0xffffffff];
const OPTIONAL_PARAMETERS = {
  networkAppearance: 0x0200,
  routingContext: 0x0006,
  correlationId: 0x0013,
  unknown: 0xffff,
};

const M3UA: FrameChange[] = [
  ...numbers('length', 4, () => 4, [0, 7, 8, 0xffffffff, '-1', '+1', '-4', '+4', 0x10000, 0x7fffffff, 0x80000000]),
  ...numbers('protocolData.length', 2, inData(2), [0, 3, 4, 15, 16, 0xffff, '-1', '+1', '+4', 0x8000]),
  ...numbers('version', 1, () => 0, [0, 2, 0xff]),
  ...numbers('reserved', 1, () => 1, [0xff]),
  ...numbers('class', 1, () => 2, [0, 2, 3, 4, 5, 9, 10, 0xff]),
  ...numbers('type', 1, () => 3, [0, 2, 0xff]),
  ...numbers('protocolData.tag', 2, inData(0), [0, 0x0006, 0x0211, 0xffff]),
  ...numbers('protocolData.opc', 4, inData(4), POINT_CODES),
  ...numbers('protocolData.dpc', 4, inData(8), POINT_CODES),
  ...numbers('protocolData.si', 1, inData(12), [0, 3, 5, 15, 0xff]),
  ...numbers('protocolData.ni', 1, inData(13), [1, 3, 4, 0xff]),
  ...numbers('protocolData.mp', 1, inData(14), [3, 0xff]),
  ...numbers('protocolData.sls', 1, inData(15), [16, 0xff]),
  parameters('none', () => []),
  parameters('no-data', (all, data) => [all.subarray(0, all.length - data.length)]),
  parameters('data-twice', (all, data) => [all, data]),
  parameters('data-first', (all, data) => [data, all.subarray(0, all.length - data.length)]),
  parameters('label-only', (_, data) => [parameter(PROTOCOL_DATA, 0, 16), data.subarray(4, 16)]),
  parameters('unpadded', (all, data) => [all.subarray(0, all.length - data.length + data.readUInt16BE(2))]),
  parameters('half-a-header', (all) => [all, Buffer.of(0, 6)]),
  parameters('many', (all) => [copies(parameter(OPTIONAL_PARAMETERS.correlationId, 4), 1000), all]),
  ...Object.entries(OPTIONAL_PARAMETERS).flatMap(([name, tag]) => [
    ...[0, 3, 4, 1024].map((size) => parameters(`${name}-${size}`, (all) => [parameter(tag, size), all])),
    parameters(`${name}-length-0`, (all) => [parameter(tag, 4, 0), all]),
  ]),
  ...cuts([1, 7, 8, 11, -4]),
  whole('join', 2, true, (frame) => [copies(frame, 2)]),
  whole('unframed', 'message', true, (frame) => [frame.subarray(protocolData(frame) + 16)]),
];

/** Puts the first change of every field first, then the second of every field, and so on. */
function interleaved(changes: FrameChange[]): FrameChange[] {
  const sameKind = (a: FrameChange) => (b: FrameChange) => a.field === b.field && a.mutator === b.mutator;
  const rank = new Map(changes.map((change) => [change, changes.filter(sameKind(change)).indexOf(change)]));
  return changes.toSorted((a, b) => rank.get(a)! - rank.get(b)!);
}

const CHANGES = { tpkt: interleaved(TPKT), m3ua: interleaved(M3UA) };

export function framingCount(framing: Framing): number {
  return CHANGES[framing].length;
}

/** Applies change `number`, which wraps around, to a copy of a valid frame. */
export function mutateFrame(framing: Framing, frame: Uint8Array, number: number): FramingCase {
  const { field, mutator, value, spoilsLink, apply } = CHANGES[framing][number % framingCount(framing)]!;
  return {
    name: `${framing}/${field}/${mutator}:${value}`,
    group: 'framing',
    mutator,
    field: `${framing}.${field}`,
    chunks: apply(Buffer.from(frame)).filter((chunk) => chunk.length > 0),
    spoilsLink,
  };
}
