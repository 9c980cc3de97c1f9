import type { DriverName } from '../../net/drivers/driver.js';
import type { Transport } from '../../net/transport.js';
import type { Address } from '../../support/address.js';
import type { Shard } from '../../support/shard.js';
import type { Profile } from '../schema/profile.js';
import type { Incident } from '../schema/traffic.js';
import type { IsupPlace } from './isup-plan.js';
import { comesBack, onlyAnswers, totalDuration } from './stage-times.js';

/**
 * A profile with its addresses resolved and its defaults chosen. It is plain data: workers get it, and `run.pb` keeps
 * it.
 */
export interface Plan extends Omit<Profile, 'target' | 'secondaries' | 'listen' | 'driver' | 'workers' | 'drain'> {
  profileName: string;
  transport: Transport;
  /** The MSC Server. With role msc that is where mcstorm listens. */
  target: Address;
  secondaries: Address[];
  /** With role msc: the signalling gateway that mcstorm attaches to, in place of listening. */
  via?: Address;
  /** The trunk peer's end of the ISUP link, if the profile has one. */
  isupPlace?: IsupPlace;
  isEmbeddedTarget: boolean;
  sourceIp: string;
  allowRemote: boolean;
  driver: DriverName;
  workers: number;
  /** How long after the last stage the run waits for outcomes. */
  drain: number;
  /**
   * Sets where transaction ids start. It differs for each run, whatever the seed, or the target would send cached
   * replies.
   */
  idSalt: number;
  /** This process's part of the run. Every count and rate in the plan is that of the whole. */
  shard?: Shard;
  /** When the run was to start, in milliseconds since 1970. */
  startAt?: number;
  /** Marks a capacity search. Its plan has one stage with no load, and the search sets the rate of each trial as it runs. */
  isSearch?: boolean;
  /** Marks an overload test whose last stage is only an upper limit on its time. The run sets the rates within that. */
  isSteered?: boolean;
  /** In a merged log, this gives the actual and the planned start of each shard. */
  mergedFrom?: { startedAt: number; startAt?: number }[];
}

type Timing = Pick<Profile, 'role' | 'mix' | 'gateways' | 'stages' | 'isup' | 'callCommand'> &
  Partial<Pick<Plan, 'isSearch' | 'capacity'>>;

/** The time allowed for the last registrations, and for the audits that they provoke. */
const SETTLING_MS = 500;
/** Calls also have to wait until each group has been audited and unblocked. */
const UNBLOCKING_MS = { fixed: 1000, perGroup: 0.25 };

/** Tells whether this is a search for the number of gateways, in which each trial says how many take part. */
export function searchesGateways({ isSearch, capacity }: Timing): boolean {
  return isSearch === true && capacity?.of === 'gateways';
}

/**
 * Gives the time within which a request must succeed to count as goodput, if the run is examined for overload. Unless
 * the profile asks for that, it is not examined when an incident could be the cause of its failures.
 */
export function deadlineOf({ overload, stages, incidents, transactions }: Plan): number | undefined {
  const isExamined = overload ?? (comesBack(stages) && incidents.every(({ kind }) => kind === 'congestion'));
  return isExamined ? (overload?.deadline ?? transactions.tMax) : undefined;
}

/** Tells whether every gateway registers before the first stage, as it must for a mix or to only answer. */
export function registersFirst(plan: Timing): boolean {
  return !searchesGateways(plan) && ((plan.mix ?? plan.callCommand) !== undefined || onlyAnswers(plan.stages[0]!));
}

/** The time before the first stage, in which the gateways register if they do so first. */
export function leadIn(plan: Timing): number {
  const { role, gateways, isup } = plan;
  if (role !== 'mgw' || !registersFirst(plan)) return 0;
  const unblocking = isup ? UNBLOCKING_MS.fixed + UNBLOCKING_MS.perGroup * gateways.count * gateways.trunks.count : 0;
  return (1000 * gateways.count) / gateways.bootRate + SETTLING_MS + unblocking;
}

/** When the stages start and end, for a run that starts at `start`. */
export function stageSpan(plan: Timing, start = 0): [number, number] {
  return [start + leadIn(plan), start + leadIn(plan) + totalDuration(plan.stages)];
}

/** Each stage, with when it starts and ends, for a run that starts at `start`. */
export function timedStages(plan: Timing, start = 0): { from: number; to: number; warmup: boolean }[] {
  let [to] = stageSpan(plan, start);
  return plan.stages.map(({ duration, warmup }) => ({ from: to, to: (to += duration), warmup }));
}

/** Whether every gateway is meant to register and stay registered. */
export function keepsGateways({ role, mix, gateways, stages, callCommand }: Timing): boolean {
  return (
    role === 'msc' || (mix ?? callCommand) !== undefined || stages.every(onlyAnswers) || gateways.register === 'once'
  );
}

/** The stage of the requests that start before the first stage does, such as the registrations before a mix. */
export const BEFORE_STAGES = 2 ** 30 - 1;

/** The stage of the requests that start while the target recovers from an incident that ran a command. */
export const IN_RECOVERY = 2 ** 30 - 2;

/**
 * Tells whether the timings leave a stage out, as they do with a warm-up and a recovery. Requests before the first
 * stage count as part of that stage.
 */
export function isWarmUp({ stages, callCommand }: Timing, stage: number): boolean {
  // With calls from a command, the registrations may be the only requests that the gateways make.
  if (stage === BEFORE_STAGES && callCommand !== undefined) return false;
  return stages[stage === BEFORE_STAGES ? 0 : stage]?.warmup ?? stage === IN_RECOVERY;
}

/** When the boot and the warm-up are over. */
export function measuredFrom(plan: Timing): number {
  return timedStages(plan).find(({ warmup }) => !warmup)?.from ?? stageSpan(plan)[0];
}

/** The incidents that act on the target from outside: a command, or the restart of a target that mcstorm started. */
export function commandIncidents({
  incidents,
  server,
  role,
}: Pick<Profile, 'incidents' | 'server' | 'role'>): Incident[] {
  const restarts = role === 'mgw' && server.start !== undefined;
  return incidents.filter(({ kind }) => kind === 'command' || (kind === 'msc-restart' && restarts));
}
