import type { AuditToken } from '../model/audit.js';
import type { CommandKind, ServiceChangeMethod } from '../model/commands.js';
import type { CompletionReason, SignalDirection, SignalType } from '../model/events.js';
import type { BufferControl, ModemType, MuxType, ServiceState, StreamMode } from '../model/media.js';
import type { TopologyDirection, TopologyExtension } from '../model/message.js';

/** Each keyword of H.248.1 annex B by its long spelling, with its short one. */
export const SHORT_TOKENS = {
  Add: 'A', ANSLgc: 'ANSLgc', Audit: 'AT', AuditCapability: 'AC', AuditValue: 'AV', Authentication: 'AU',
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

export type Token = keyof typeof SHORT_TOKENS;

/** The keywords that stand for the values of one of the model's enumerations. */
export class Vocabulary<Name extends string> {
  readonly values: readonly Name[];
  readonly tokens: readonly Token[];
  readonly shortTokens: readonly string[];

  constructor(
    readonly description: string,
    tokens: Readonly<Record<Name, Token>>,
  ) {
    this.values = Object.keys(tokens) as Name[];
    this.tokens = Object.values(tokens);
    this.shortTokens = this.tokens.map((token) => SHORT_TOKENS[token]);
  }

  nameOf(token: Token | undefined): Name | undefined {
    for (let index = 0; token !== undefined && index < this.tokens.length; index++) {
      if (this.tokens[index] === token) return this.values[index];
    }
    return undefined;
  }
}

export const COMMANDS = new Vocabulary<CommandKind>('a command', {
  add: 'Add', move: 'Move', modify: 'Modify', subtract: 'Subtract',
  auditCapability: 'AuditCapability', auditValue: 'AuditValue', notify: 'Notify', serviceChange: 'ServiceChange',
});
export const METHODS = new Vocabulary<ServiceChangeMethod>('a ServiceChange method', {
  failover: 'Failover', forced: 'Forced', graceful: 'Graceful', restart: 'Restart', disconnected: 'Disconnected', handOff: 'HandOff',
});
export const AUDIT_ITEMS = new Vocabulary<AuditToken>('the name of a descriptor', {
  mux: 'Mux', modem: 'Modem', media: 'Media', events: 'Events', signals: 'Signals', digitMap: 'DigitMap',
  statistics: 'Statistics', observedEvents: 'ObservedEvents', packages: 'Packages', eventBuffer: 'EventBuffer',
});
export const MODES = new Vocabulary<StreamMode>('a stream mode', {
  sendOnly: 'SendOnly', receiveOnly: 'ReceiveOnly', sendReceive: 'SendReceive', inactive: 'Inactive', loopback: 'Loopback',
});
export const STATES = new Vocabulary<ServiceState>('a service state', { test: 'Test', outOfService: 'OutOfService', inService: 'InService' });
export const BUFFERING = new Vocabulary<BufferControl>('OFF or LockStep', { off: 'OFF', lockStep: 'LockStep' });
export const MUXES = new Vocabulary<MuxType>('a multiplex type', { h221: 'H221', h223: 'H223', h226: 'H226', v76: 'V76', nx64k: 'Nx64Kservice' });
export const MODEMS = new Vocabulary<ModemType>('a modem type', {
  v18: 'V18', v22: 'V22', v22bis: 'V22b', v32: 'V32', v32bis: 'V32b', v34: 'V34', v90: 'V90', v91: 'V91', synchIsdn: 'SynchISDN',
});
export const SIGNAL_KINDS = new Vocabulary<SignalType>('a signal type', { brief: 'Brief', onOff: 'OnOff', timeOut: 'TimeOut' });
export const DIRECTIONS = new Vocabulary<SignalDirection>('a signal direction', {
  internal: 'Internal', external: 'External', both: 'Both', bothAs3: 'Both',
});
export const COMPLETIONS = new Vocabulary<CompletionReason>('a completion reason', {
  onTimeOut: 'TimeOut', onInterruptByEvent: 'IntByEvent', onInterruptByNewSignalDescr: 'IntBySigDescr',
  otherReason: 'OtherReason', onIteration: 'Iteration',
});
export const FLOWS = new Vocabulary<TopologyDirection>('a topology direction', { bothway: 'Bothway', isolate: 'Isolate', oneway: 'Oneway' });
export const FLOW_EXTENSIONS = new Vocabulary<TopologyExtension>('a topology direction', {
  onewayExternal: 'OnewayExternal', onewayBoth: 'OnewayBoth',
});
