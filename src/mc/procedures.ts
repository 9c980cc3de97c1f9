// The Mc procedures, by the name under which they are reported. Loads, the fuzzer and `check` take their keys from here.
import type { ServiceChangeMethod } from '../h248/model/commands.js';

export type Side = 'mgw' | 'msc';

interface McProcedure {
  /** The side that sends the request. */
  readonly side: Side;
  /** The clause that defines the procedure, and its title there. */
  readonly clause?: readonly [string, string];
  /**
   * The method and reason of a ServiceChange. Which pair belongs to which procedure is unconfirmed, so a profile can
   * change the reasons.
   */
  readonly change?: readonly [ServiceChangeMethod, number];
  /** What a gateway's ServiceChange on ROOT does to its state at the MSC Server. Without this key it only informs. */
  readonly effect?: 'registers' | 'returns' | 'departs';
  /** The event that a Notify reports. */
  readonly event?: string;
  /** The names that start it in a profile's `mix`. Each needs an entry in that side's stimuli.ts. */
  readonly mix?: readonly string[];
  /** Its names in fuzz cases and findings. Each needs an entry in fuzz/procedures.ts. */
  readonly fuzz?: readonly string[];
}

// prettier-ignore
const TABLE = {
  register: { side: 'mgw', clause: ['23.205 10.3', 'MGW Register, cold boot'], change: ['restart', 901], effect: 'registers', mix: ['register'], fuzz: ['register'] },
  'warm-register': { side: 'mgw', clause: ['23.205 10.3', 'MGW Register, warm boot'], change: ['restart', 902], effect: 'registers', mix: ['warm-register'], fuzz: ['warm-register'] },
  're-register': { side: 'mgw', clause: ['23.205 10.5', 'MGW Re-register'], change: ['handOff', 903], effect: 'registers', fuzz: ['re-register'] },
  failover: { side: 'mgw', change: ['failover', 909], effect: 'registers', fuzz: ['failover'] },
  'communication-up': { side: 'mgw', clause: ['23.205 10.2', 'MGW Communication Up'], change: ['disconnected', 900], effect: 'returns', mix: ['communication-up'], fuzz: ['communication-up'] },
  restoration: { side: 'mgw', clause: ['23.205 10.2', 'MGW Restoration'], change: ['restart', 900], effect: 'returns', fuzz: ['restoration'] },
  'capability-update': { side: 'mgw', change: ['restart', 917], mix: ['capability-update'], fuzz: ['capability-update'] },
  failure: { side: 'mgw', clause: ['23.205 10.1', 'Failure report'], change: ['forced', 908], effect: 'departs', mix: ['failure'], fuzz: ['failure'] },
  lock: { side: 'mgw', clause: ['23.205 10.1', 'Maintenance lock'], change: ['graceful', 905], effect: 'departs', mix: ['lock'], fuzz: ['lock', 'forced-lock'] },
  'termination-out-of-service': { side: 'mgw', clause: ['23.205 10.7', 'Termination Out-of-Service'], change: ['forced', 904], mix: ['trunk-flap', 'circuit-flap'], fuzz: ['circuit-forced', 'circuit-graceful', 'group-forced'] },
  'termination-restoration': { side: 'mgw', clause: ['23.205 10.8', 'Termination Restoration'], change: ['restart', 900], fuzz: ['circuit-restoration', 'group-restoration'] },
  notify: { side: 'mgw', clause: ['29.232 C.7.2', 'Notify of an armed event'], mix: ['notify'] },
  'notify-bearer-change': { side: 'mgw', event: 'GB/BNCChange' },
  'notify-bearer-released': { side: 'mgw', clause: ['29.232 C.7.2', 'Subtract after Bearer Released'], event: 'g/cause', mix: ['bearer-released'], fuzz: ['bearer-released'] },
  'notify-congestion': { side: 'mgw', event: 'chp/mgcon', mix: ['congestion'], fuzz: ['notify'] },
  'notify-dtmf': { side: 'mgw', mix: ['dtmf'], fuzz: ['digit'] },
  'notify-heartbeat': { side: 'mgw', event: 'hangterm/thb', mix: ['heartbeat'], fuzz: ['heartbeat'] },
  'notify-inactivity': { side: 'mgw', event: 'it/ito', fuzz: ['inactivity'] },
  'notify-signal-completed': { side: 'mgw', event: 'g/sc' },
  'notify-tunnel': { side: 'mgw', event: 'BT/TIND' },
  'notify-unarmed': { side: 'mgw', clause: ['H.248.1 7.1.17', 'Notify of an event that was not armed'] },
  'audit-value': { side: 'mgw', mix: ['audit-value'], fuzz: ['audit-value'] },

  'audit-root': { side: 'msc', clause: ['23.205 10.1', 'Periodic audit'], mix: ['audit-root'] },
  'audit-packages': { side: 'msc', clause: ['29.232 14.1.10', 'Audit of packages'], mix: ['audit-packages'] },
  'audit-circuit': { side: 'msc', clause: ['29.232 14.1.10', 'Audit of service state'], mix: ['audit-circuit'] },
  'audit-group': { side: 'msc', mix: ['audit-group'] },
  'audit-contexts': { side: 'msc' },
  'arm-events': { side: 'msc', clause: ['29.232 C.7.2', 'Events on ROOT'] },
  'ordered-re-register': { side: 'msc', clause: ['23.205 10.6', 'Re-registration ordered by the MSC Server'], change: ['handOff', 903] },
  'msc-restoration': { side: 'msc', clause: ['23.205 10.4', 'MSC Server Restoration'], change: ['restart', 901] },
  'reserve-circuit': { side: 'msc' },
  'prepare-bearer': { side: 'msc' },
  'prepare-ip-transport': { side: 'msc', clause: ['29.232 14.2.41', 'Prepare IP Transport'] },
  'establish-bearer': { side: 'msc' },
  'modify-ip-transport-address': { side: 'msc' },
  'change-flow-direction': { side: 'msc' },
  'change-through-connection': { side: 'msc' },
  move: { side: 'msc' },
  'play-announcement': { side: 'msc' },
  'send-dtmf': { side: 'msc' },
  'send-tone': { side: 'msc' },
  'stop-tone': { side: 'msc' },
  'tunnel-information-down': { side: 'msc' },
  'release-termination': { side: 'msc', clause: ['29.232 14.2', 'Calls are released'] },
} as const satisfies Record<string, McProcedure>;

type Table = typeof TABLE;
export type ProcedureName = keyof Table;
/** The procedures whose entries have these keys. */
export type ProcedureWith<Keys> = { [Name in ProcedureName]: Table[Name] extends Keys ? Name : never }[ProcedureName];
export type MixName<S extends Side> = Extract<Table[ProcedureName], { side: S; mix: unknown }>['mix'][number];
export type FuzzProcedure = Extract<Table[ProcedureName], { fuzz: unknown }>['fuzz'][number];

export const PROCEDURES: { readonly [Name in ProcedureName]: McProcedure & Table[Name] } = TABLE;

/** Lists the procedures that `isWanted` accepts, in the table's order. */
export function procedureNames(isWanted: (procedure: McProcedure) => unknown): ProcedureName[] {
  return (Object.keys(TABLE) as ProcedureName[]).filter((name) => isWanted(TABLE[name]));
}
