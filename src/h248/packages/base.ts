// The basic packages of H.248.1 annex E, and the tags of annex C.
import { itemsOf, numbered, type Enumeration, type PackageSpec, type ParameterSpecs } from './spec.js';

export const DTMF: Enumeration = { ...numbered(0x10, 'd0 d1 d2 d3 d4 d5 d6 d7 d8 d9 da db dc dd'), ds: 0x20, do: 0x21 };
const CALL_PROGRESS = numbered(0x30, 'dt rt bt ct sit wt prt cw cr');
const TONE: Enumeration = { '*': 0, ...DTMF, ...CALL_PROGRESS };
const HOOK: ParameterSpecs = { strict: [1, numbered(0, 'exact state failWrong')], init: [2, 'boolean'] };

export const CAUSE: ParameterSpecs = {
  Generalcause: [1, numbered(1, 'NR UR FT FP IW UN')],
  Failurecause: [2, 'octets'],
};

/** Annex C has no name in the text encoding, so this one is mcstorm's own. */
const ANNEX_C = 'annexc';

export const BASE_PACKAGES: readonly PackageSpec[] = [
  {
    name: ANNEX_C,
    id: 0x0000,
    properties: {
      Media: [0x1001, numbered(0, 'audio video data')],
      Bitrate: [0x1005, 'integer'],
      ACodec: [0x1006, 'octets'],
      RTPpayload: [0x100f, 'integer'],
      Mediatx: [0x3001, numbered(0, 'TDM ATM FR IPv4 IPv6')],
      BIR: [0x3002, 'octets'],
      NSAP: [0x3003, 'octets'],
      IPv4: [0x6001, 'octets'],
      IPv6: [0x6002, 'octets'],
      Port: [0x6003, 'integer'],
      Porttype: [0x6004, numbered(0, 'TCP UDP SCTP')],
      TMR: [0x9001, 'octets'],
      USI: [0x9023, 'octets'],
      ...Object.fromEntries(
        Object.entries(numbered(0xb001, 'v o s i u e p c b z k a t r m')).map(([line, id]) => [line, [id, 'sdp']]),
      ),
    },
  },
  {
    name: 'g',
    id: 0x0001,
    events: {
      cause: [1, CAUSE],
      sc: [2, { SigID: [1, 'signalName'], Meth: [2, numbered(1, 'TO EV SD NC')], SLID: [3, 'integer'] }],
    },
  },
  {
    name: 'root',
    id: 0x0002,
    properties: {
      maxNumberOfContexts: [1, 'integer'],
      maxTerminationsPerContext: [2, 'integer'],
      normalMGExecutionTime: [3, 'integer'],
      normalMGCExecutionTime: [4, 'integer'],
      MGProvisionalResponseTimerValue: [5, 'integer'],
      MGCProvisionalResponseTimerValue: [6, 'integer'],
      MGCOriginatedPendingLimit: [7, 'integer'],
      MGOriginatedPendingLimit: [8, 'integer'],
    },
  },
  { name: 'tonegen', id: 0x0003, signals: { pt: [1, { tl: [1, TONE], ind: [2, 'integer'] }] } },
  {
    name: 'tonedet',
    id: 0x0004,
    events: {
      std: [1, { tl: [1, TONE], tid: [3, TONE] }],
      etd: [2, { tl: [1, TONE], dur: [2, 'integer'], tid: [3, TONE] }],
      ltd: [3, { tl: [1, TONE], dur: [2, 'integer'], tid: [3, TONE] }],
    },
  },
  { name: 'dg', id: 0x0005, extends: 'tonegen', signals: itemsOf(DTMF) },
  {
    name: 'dd',
    id: 0x0006,
    extends: 'tonedet',
    events: { ...itemsOf(DTMF), ce: [4, { ds: [1, 'string'], Meth: [3, numbered(1, 'UM PM FM')] }] },
  },
  { name: 'cg', id: 0x0007, extends: 'tonegen', signals: itemsOf(CALL_PROGRESS) },
  { name: 'cd', id: 0x0008, extends: 'tonedet', events: itemsOf(CALL_PROGRESS) },
  {
    name: 'al',
    id: 0x0009,
    events: { on: [4, HOOK], of: [5, HOOK], fl: [6, { mindur: [4, 'integer'], maxdur: [5, 'integer'] }] },
    signals: { ri: [2, { cad: [6, 'integer'], freq: [7, 'integer'] }] },
  },
  {
    name: 'ct',
    id: 0x000a,
    events: { cmp: [5, { res: [8, numbered(0, 'failure success')] }] },
    signals: { ct: [3], rsp: [4] },
  },
  {
    name: 'nt',
    id: 0x000b,
    properties: { jit: [7, 'integer'] },
    events: { netfail: [5, { cs: [1, 'string'] }], qualert: [6, { th: [1, 'integer'] }] },
    statistics: { dur: [1, 'integer'], os: [2, 'integer'], or: [3, 'integer'] },
  },
  {
    name: 'rtp',
    id: 0x000c,
    extends: 'nt',
    statistics: {
      ps: [4, 'integer'],
      pr: [5, 'integer'],
      pl: [6, 'integer'],
      jit: [7, 'integer'],
      delay: [8, 'integer'],
    },
  },
  { name: 'tdmc', id: 0x000d, extends: 'nt', properties: { ec: [8, 'boolean'], gain: [10, 'integer'] } },
];
