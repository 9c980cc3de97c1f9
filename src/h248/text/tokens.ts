import type { AuditToken } from '../model/audit.js';
import type { CommandKind, ServiceChangeMethod } from '../model/commands.js';
import type { CompletionReason, SignalDirection, SignalType } from '../model/events.js';
import type { BufferControl, ModemType, MuxType, TerminationServiceState, StreamMode } from '../model/media.js';
import type { TopologyDirection, TopologyExtension } from '../model/message.js';

/** The keywords of H.248.1 annex B: each long spelling with its short one. */
// prettier-ignore
export const KEYWORDS = {
  Add: 'A', ANDLgc: 'ANDLgc', Audit: 'AT', AuditCapability: 'AC', AuditValue: 'AV', Authentication: 'AU',
  Both: 'B', Bothway: 'BW', Brief: 'BR', Buffer: 'BF',
  Context: 'C', ContextAttr: 'CT', ContextAudit: 'CA', ContextList: 'CLT',
  Delay: 'DL', DigitMap: 'DM', Disconnected: 'DC', Duration: 'DR',
  Embed: 'EM', Emergency: 'EG', EmergencyOff: 'EGO', EmergencyValue: 'EGV', END: '&', Error: 'ER',
  EventBuffer: 'EB', Events: 'E', External: 'EX',
  Failover: 'FL', Forced: 'FO', Graceful: 'GR', H221: 'H221', H223: 'H223', H226: 'H226', HandOff: 'HO',
  IEPSCall: 'IEPS', ImmAckRequired: 'IA', ImmediateNotify: 'NBIN', Inactive: 'IN', InService: 'IV', IntByEvent: 'IBE',
  IntBySigDescr: 'IBS', Internal: 'IT', Intersignal: 'SPAIS', Isolate: 'IS', Iteration: 'IR',
  KeepActive: 'KA', Local: 'L', LocalControl: 'O', LockStep: 'SP', Loopback: 'LB',
  Media: 'M', MEGACO: '!', Method: 'MT', MgcIdToTry: 'MG', Mode: 'MO', Modem: 'MD', Modify: 'MF', Move: 'MV', MTP: 'MTP',
  Mux: 'MX', NeverNotify: 'NBNN', Notify: 'N', NotifyCompletion: 'NC', Nx64Kservice: 'N64',
  ObservedEvents: 'OE', OFF: 'OFF', ON: 'ON', Oneway: 'OW', OnewayBoth: 'OWB', OnewayExternal: 'OWE', OnOff: 'OO',
  ORLgc: 'ORLgc', OtherReason: 'OR', OutOfService: 'OS',
  Packages: 'PG', Pending: 'PN', Priority: 'PR', Profile: 'PF',
  Reason: 'RE', ReceiveOnly: 'RC', RegulatedNotify: 'NBRN', Remote: 'R', Reply: 'P', ReservedGroup: 'RG',
  ReservedValue: 'RV', ResetEventsDescriptor: 'RSE', Restart: 'RS',
  Segment: 'SM', SendOnly: 'SO', SendReceive: 'SR', ServiceChange: 'SC', ServiceChangeAddress: 'AD',
  ServiceChangeInc: 'SIC', Services: 'SV', ServiceStates: 'SI', SignalList: 'SL', Signals: 'SG', SignalType: 'SY',
  SPADirection: 'SPADI', SPARequestID: 'SPARQ', Statistics: 'SA', Stream: 'ST', Subtract: 'S', SynchISDN: 'SN',
  TerminationState: 'TS', Test: 'TE', TimeOut: 'TO', Topology: 'TP', Transaction: 'T', TransactionResponseAck: 'K',
  V18: 'V18', V22: 'V22', V22b: 'V22b', V32: 'V32', V32b: 'V32b', V34: 'V34', V76: 'V76', V90: 'V90', V91: 'V91',
  Version: 'V',
  // Drafts of version 3 spelled two signal parameters like this. They are read, never written.
  Direction: 'DI', RequestID: 'RQ',
} as const;

/** A keyword's number. */
export type Token = number & { readonly isToken: true };

/** Any other word is `Token.none`. */
export const Token = Object.fromEntries(['none', ...Object.keys(KEYWORDS)].map((name, token) => [name, token])) as {
  readonly [Name in keyof typeof KEYWORDS | 'none']: Token;
};

/** The spellings of compact text, by token. */
export const SHORT_SPELLINGS: readonly string[] = ['', ...Object.values(KEYWORDS)];

/**
 * The spellings of pretty text, by token. EmergencyOff stays short because versions 2 and 3 spell it differently, and
 * Iteration because Erlang/OTP megaco does not read its long form.
 */
export const LONG_SPELLINGS: readonly string[] = Object.keys(Token).map((name, token) =>
  token === Token.EmergencyOff || token === Token.Iteration ? SHORT_SPELLINGS[token]! : name,
);

/** The keywords that stand for the values of one of the model's enumerations. */
export class Vocabulary<Name extends string> {
  private readonly values: readonly Name[];
  private readonly tokens: readonly Token[];
  private readonly names: readonly (Name | undefined)[];

  constructor(
    readonly description: string,
    tokens: Readonly<Record<Name, Token>>,
  ) {
    this.values = Object.keys(tokens) as Name[];
    this.tokens = Object.values(tokens);
    this.names = Object.values(Token).map((token) => this.values[this.tokens.indexOf(token)]);
  }

  tokenOf(name: Name): Token | undefined {
    for (let index = 0; index < this.values.length; index++) if (this.values[index] === name) return this.tokens[index];
    return undefined;
  }

  nameOf(token: Token): Name | undefined {
    return this.names[token];
  }
}

export const COMMANDS = new Vocabulary<CommandKind>('a command', {
  add: Token.Add,
  move: Token.Move,
  modify: Token.Modify,
  subtract: Token.Subtract,
  auditCapability: Token.AuditCapability,
  auditValue: Token.AuditValue,
  notify: Token.Notify,
  serviceChange: Token.ServiceChange,
});
export const METHODS = new Vocabulary<ServiceChangeMethod>('a ServiceChange method', {
  failover: Token.Failover,
  forced: Token.Forced,
  graceful: Token.Graceful,
  restart: Token.Restart,
  disconnected: Token.Disconnected,
  handOff: Token.HandOff,
});
export const AUDIT_ITEMS = new Vocabulary<AuditToken>('the name of a descriptor', {
  mux: Token.Mux,
  modem: Token.Modem,
  media: Token.Media,
  events: Token.Events,
  signals: Token.Signals,
  digitMap: Token.DigitMap,
  statistics: Token.Statistics,
  observedEvents: Token.ObservedEvents,
  packages: Token.Packages,
  eventBuffer: Token.EventBuffer,
});
export const MODES = new Vocabulary<StreamMode>('a stream mode', {
  sendOnly: Token.SendOnly,
  receiveOnly: Token.ReceiveOnly,
  sendReceive: Token.SendReceive,
  inactive: Token.Inactive,
  loopback: Token.Loopback,
});
export const STATES = new Vocabulary<TerminationServiceState>('a service state', {
  test: Token.Test,
  outOfService: Token.OutOfService,
  inService: Token.InService,
});
export const BUFFERING = new Vocabulary<BufferControl>('OFF or LockStep', { off: Token.OFF, lockStep: Token.LockStep });
export const MUXES = new Vocabulary<MuxType>('a multiplex type', {
  h221: Token.H221,
  h223: Token.H223,
  h226: Token.H226,
  v76: Token.V76,
  nx64k: Token.Nx64Kservice,
});
export const MODEMS = new Vocabulary<ModemType>('a modem type', {
  v18: Token.V18,
  v22: Token.V22,
  v22bis: Token.V22b,
  v32: Token.V32,
  v32bis: Token.V32b,
  v34: Token.V34,
  v90: Token.V90,
  v91: Token.V91,
  synchIsdn: Token.SynchISDN,
});
export const SIGNAL_KINDS = new Vocabulary<SignalType>('a signal type', {
  brief: Token.Brief,
  onOff: Token.OnOff,
  timeOut: Token.TimeOut,
});
export const DIRECTIONS = new Vocabulary<SignalDirection>('a signal direction', {
  internal: Token.Internal,
  external: Token.External,
  both: Token.Both,
  bothAs3: Token.Both,
});
export const COMPLETIONS = new Vocabulary<CompletionReason>('a completion reason', {
  onTimeOut: Token.TimeOut,
  onInterruptByEvent: Token.IntByEvent,
  onInterruptByNewSignalDescr: Token.IntBySigDescr,
  otherReason: Token.OtherReason,
  onIteration: Token.Iteration,
});
export const FLOWS = new Vocabulary<TopologyDirection>('a topology direction', {
  bothway: Token.Bothway,
  isolate: Token.Isolate,
  oneway: Token.Oneway,
});
export const FLOW_EXTENSIONS = new Vocabulary<TopologyExtension>('a topology direction', {
  onewayExternal: Token.OnewayExternal,
  onewayBoth: Token.OnewayBoth,
});
