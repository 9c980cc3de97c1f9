// The Q.1950, H.248.x and 3GPP packages of the Mc profile (TS 29.232).
import { CAUSE } from './base.js';
import { itemsOf, numbered, type Enumeration, type PackageSpec, type ParameterSpecs } from './spec.js';

const DIRECTION = numbered(1, 'ext int both');
const OUTCOME = numbered(0, 'Failure Success');
const TEXT_STATE: Enumeration = { Idle: 1, Prepare: 2, Connected: 6 };
const ANNOUNCEMENT: ParameterSpecs = { an: [1, 'integer'], noc: [2, 'integer'], av: [3, 'string'] };
const TUNNEL: ParameterSpecs = { BIT: [1, 'octets'] };

const ITU_PACKAGES: readonly PackageSpec[] = [
  {
    name: 'an',
    id: 0x001d,
    signals: {
      apf: [1, { ...ANNOUNCEMENT, di: [4, DIRECTION] }],
      apv: [2, { ...ANNOUNCEMENT, num: [4, 'integer'], spi: [5, {}], sp: [6, 'string'], di: [7, DIRECTION] }],
    },
  },
  { name: 'BCP', id: 0x001e, properties: { BNCChar: [1, numbered(1, 'Aal1 Aal2 aal1_struct IP/RTP TDM')] } },
  { name: 'BNCCT', id: 0x001f, isUnlisted: true, properties: { BNCCT: [1, numbered(1, 'Early Late')] } },
  { name: 'RI', id: 0x0020, isUnlisted: true, properties: { RII: [1, numbered(0, 'Not_Reuse_Idle ReUse_Idle')] } },
  {
    name: 'GB',
    id: 0x0021,
    events: { BNCChange: [1, { Type: [1, numbered(1, 'Est Mod Cut MFail')] }] },
    signals: { EstBNC: [1], ModBNC: [2], RelBNC: [3, { ...CAUSE, Reset: [3, 'boolean'] }] },
  },
  {
    name: 'BT',
    id: 0x0022,
    properties: { TunOpt: [1, numbered(1, '1 2 NO')] },
    events: { TIND: [1, TUNNEL] },
    signals: { BIT: [1, TUNNEL] },
  },
  {
    name: 'bcg',
    id: 0x0023,
    signals: itemsOf(numbered(0x40, 'bdt brt bbt bct bsit bwt bpt bcw bcr bpy'), { btd: [1, DIRECTION] }),
  },
  { name: 'chp', id: 0x0029, events: { mgcon: [1, { reduction: [1, 'integer'] }] } },
  { name: 'it', id: 0x0045, events: { ito: [1, { mit: [1, 'integer'] }] } },
  { name: 'hangterm', id: 0x0098, events: { thb: [1, { timerx: [1, 'integer'] }] } },
  { name: 'ipdc', id: 0x009d, properties: { realm: [1, 'string'] } },
];

const THREE_GPP_PACKAGES: readonly PackageSpec[] = [
  {
    name: 'threegup',
    id: 0x002f,
    properties: {
      mode: [1, numbered(1, 'Trans Supp')],
      upversions: [2, {}],
      delerrsdu: [3, numbered(1, 'Yes No NA')],
      interface: [4, numbered(1, 'RAN CN')],
      initdir: [5, numbered(1, 'in out')],
    },
  },
  {
    name: 'threegcsd',
    id: 0x0030,
    properties: { plmnbc: [1, 'octets'], gsmchancod: [2, 'octets'] },
    events: {
      protres: [1, { result: [1, OUTCOME], cause: [2, numbered(1, 'Unsp V8V34')] }],
      ratechg: [2, { rate: [1, 'integer'] }],
    },
    signals: { actprot: [1, { localpeer: [1, numbered(0, 'Orig Term')] }] },
  },
  {
    name: 'threegtfoc',
    id: 0x0031,
    properties: { tfoenable: [1, numbered(1, 'On Off')], codeclist: [2, 'octets'] },
    events: {
      codec_modify: [0x10, { optimalcodec: [0x11, 'octets'] }],
      distant_codec_list: [0x12, { distlist: [0x13, 'octets'] }],
      TFO_status: [0x14, { tfostatus: [1, 'boolean'] }],
    },
  },
  { name: 'threegmlc', id: 0x0046, events: { mod_link_supp: [1] } },
  {
    name: 'threegctm',
    id: 0x0068,
    properties: { connstate: [1, TEXT_STATE], trpt: [2, { ctm: 8 }], textproto: [3, 'integer'] },
    events: { connchange: [1, { connchng: [1, TEXT_STATE] }] },
  },
  { name: 'threegcsden', id: 0x0082, properties: { bitrate: [3, 'integer'] } },
  {
    name: 'threegiptra',
    id: 0x0083,
    properties: { ipv4trans: [1, 'octets'], ipv6trans: [2, 'octets'], UDport: [3, 'integer'] },
  },
  { name: 'calltrace', id: 0x0097, events: { tracact: [1, { res: [1, numbered(0, 'failure success')] }] } },
  { name: 'threegint', id: 0x00e3, properties: { ipint: [1, numbered(1, 'NboIP AoIP MboIP ExtSIPI')] } },
];

/** Real gateways list these packages in a Packages audit. Their items are not decoded. */
const KNOWN_BY_NAME_ONLY: Enumeration = {
  ...numbered(0x0024, 'xcg srvtn xsrvtn int biztn'),
  ...numbered(0x0032, 'threegxcg aasb'),
  ...numbered(0x0047, 'bannsyx vvsyx setsyx'),
  threegflex: 0x0084,
  seg: 0x00a3,
};

export const MC_PACKAGES: readonly PackageSpec[] = [
  ...ITU_PACKAGES,
  ...THREE_GPP_PACKAGES,
  ...Object.entries(KNOWN_BY_NAME_ONLY).map(([name, id]) => ({ name, id })),
];
