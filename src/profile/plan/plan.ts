import type { DriverName } from '../../net/drivers/driver.js';
import type { Transport } from '../../net/transport.js';
import type { Address } from '../../support/address.js';
import type { Shard } from '../../support/shard.js';
import type { Profile } from '../schema/profile.js';
import { totalDuration } from './stage-times.js';

/** A profile with every open choice made. It is plain data: workers get it, and `run.pb` keeps it. */
export interface Plan extends Omit<Profile, 'target' | 'secondaries' | 'listen' | 'driver' | 'workers' | 'drain'> {
  profileName: string;
  transport: Transport;
  /** The MSC Server. With role msc that is where mcstorm listens. */
  target: Address;
  secondaries: Address[];
  /** With role msc: the signalling gateway that mcstorm attaches to, in place of listening. */
  via?: Address;
  isEmbeddedTarget: boolean;
  sourceIp: string;
  allowRemote: boolean;
  driver: DriverName;
  workers: number;
  /** How long after the last stage the run waits for outcomes. */
  drain: number;
  /** Where transaction ids start. It is new for each run, whatever the seed, or the target would serve old replies. */
  idSalt: number;
  /** This process's part of the run. Every count and rate in the plan is that of the whole. */
  shard?: Shard;
  /** When the run was to start, in milliseconds since 1970. */
  startAt?: number;
  /** A capacity search. Its trials are steered while it runs, within one stage that has no load of its own. */
  isSearch?: boolean;
  /** For the log of merged shards: when each started, and was to start. */
  mergedFrom?: { startedAt: number; startAt?: number }[];
}

type Timing = Pick<Profile, 'role' | 'mix' | 'gateways' | 'stages'>;

/** For the last registrations, and the audits that they provoke. */
const SETTLING_MS = 500;

/** Before a mix starts, every gateway boots. */
export function leadIn({ role, mix, gateways }: Timing): number {
  return role === 'mgw' && mix ? (1000 * gateways.count) / gateways.bootRate + SETTLING_MS : 0;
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
export function keepsGateways({ role, mix, gateways }: Timing): boolean {
  return role === 'msc' || mix !== undefined || gateways.register === 'once';
}

/** The stage of the requests that start before the first stage does, such as the registrations before a mix. */
export const BEFORE_STAGES = 2 ** 30 - 1;

/** What comes before a warm-up is a part of it. */
export function isWarmUp({ stages }: Timing, stage: number): boolean {
  return stages[stage === BEFORE_STAGES ? 0 : stage]?.warmup ?? false;
}
