// What the terminal, the page and junit.xml say in the same words.
import type { Unit } from '../profile/schema/threshold-rule.js';
import type { Trial } from '../results/search/search.js';
import type { Summary } from '../results/summary.js';
import type { LinkFigures } from '../results/totals/links.js';
import type { CallFigures } from '../results/totals/totals.js';
import type { TrunkCallFigures } from '../results/totals/trunk-totals.js';
import type { Judgement } from '../results/verdict/verdict.js';
import { counted, formatBytes, formatCount, formatDuration, formatNumber, formatShare } from '../support/format.js';

export const NO_DATA = 'no data';
export const PERCENTILE_HEADS = ['p50', 'p90', 'p99', 'p99.9', 'max'];

export const NOTICES: Readonly<Record<string, string>> = {
  undecodable: 'Messages that could not be decoded',
  foreignMessage: 'Messages from other hosts that could not be decoded',
  messageError: 'Errors about a whole message',
  unusableReply: 'Unusable replies',
  strayReply: 'Duplicate or late replies',
  pending: 'Pendings',
  unencodable: "Requests not sent, because the peer's encoding cannot hold one of its own names",
  otherSource: 'Replies from another address than the request went to',
  otherMid: 'Messages with an unexpected MID',
  otherVersion: 'Messages in an unexpected version',
  wrongReply: 'Replies that did not match their request',
  forgottenGateway: 'Requests refused because the target had forgotten the gateway',
  wrongRequest: "The target's wrong requests",
  staleRequest: "The target's requests for what was gone or in use",
  unsupportedRequest: "The target's requests that the gateways were not set up for",
  stillAuditing: 'Workers that ended while audits were still coming',
  missingSegments: 'Replies with segments missing',
  otherProfile: 'Registrations accepted with another profile',
  addressNotFollowed: 'Addresses from the target that were not followed',
  procedureFault: 'Errors in your own procedures',
  templateFault: 'Templates that gave no request',
  sendFailure: 'Datagrams that this host refused to send',
  linkRefused: 'Tries to connect that failed',
  linkLost: 'Links that were lost',
  backPressure: "Messages that waited for room in the kernel's send buffer",
  linkOverflow: 'Messages not sent, because link.sendBuffer was full too',
  noLink: 'Messages not sent, because they had no link in time',
  linkFault: 'Faults below H.248',
  outOfServiceRequest: "The target's calls on what it knew to be out of service",
  isupLink: 'Troubles of the ISUP link',
  unknownCircuit: 'ISUP messages about a circuit that one side does not have',
  otherWorkersCircuit: "ISUP messages about another worker's circuit",
  strayIsup: 'ISUP messages that did not fit the state of their circuit',
  unansweredRelease: 'Releases with no RLC',
  unansweredReset: 'Resets that were not acknowledged',
  noBearer: 'Calls that were answered with no bearer',
  notBlocked: 'Groups not blocked when their gateway went',
  terminationNotBlocked: 'Circuits not blocked when they went out of service',
  notUnblocked: 'Circuits not unblocked when they returned',
  shortOutage: 'Outages that ended before their blocking was due, and so were not judged',
  gracefulCut: 'Calls cut after a Graceful departure',
  forcedKept: 'Calls kept after a Forced departure',
};

export const TRUNK_TIMES = [
  ['postDialMs', 'post-dial delay'],
  ['iamToAddMs', 'IAM to Add'],
  ['relToSubtractMs', 'REL to Subtract'],
  ['outageToBlockingMs', 'outage to blocking'],
  ['returnToUnblockingMs', 'return to unblocking'],
  ['forcedToReleaseMs', 'Forced to release'],
] as const;

/** Why calls could not be placed, and how many. */
export function unplacedCalls({ noCircuit, blocked, noLink }: TrunkCallFigures): [string, number][] {
  const all = { 'found no idle circuit': noCircuit, 'found the circuits blocked': blocked, 'found no link': noLink };
  return Object.entries(all).filter(([, count]) => count > 0);
}

export function describeLinks({ up, refused, lost, backPressure }: LinkFigures): string {
  return `${formatCount(up)} came up, ${formatCount(refused)} refused, ${formatCount(lost)} lost; back-pressure on ${counted(backPressure, 'message')}`;
}

/** `callsStarted` as "calls started". */
export function inWords(name: string): string {
  const known = TRUNK_TIMES.find(([key]) => key === `${name}Ms`)?.[1];
  return known ?? name.replace(/[A-Z]/g, (capital) => ` ${capital.toLowerCase()}`);
}

export function sortedByName<Each>(all: Record<string, Each>): [string, Each][] {
  return Object.entries(all).sort(([a], [b]) => a.localeCompare(b));
}

const UNIT_SIGNS = { ms: ' ms', perSecond: '/s', erlangs: ' E', count: '', times: 'x' };

export function formatFigure(value: number | null, unit: Unit): string {
  if (value === null) return NO_DATA;
  if (unit === 'bytes' || unit === 'bytesPerHour') return `${formatBytes(value)}${unit === 'bytes' ? '' : '/h'}`;
  return unit === 'share' ? formatShare(value) : `${formatNumber(value)}${UNIT_SIGNS[unit]}`;
}

/** A search for gateways grows in a hundred small steps, of which a table shows every tenth and the last. */
export function trialsToShow(trials: readonly Trial[]): Trial[] {
  const isStep = (trial?: Trial): boolean =>
    trial?.gateways !== undefined && trial.phase === 'grow' && trial.verdict === 'pass';
  return trials.filter((trial, index) => index % 10 === 0 || !isStep(trial) || !isStep(trials[index + 1]));
}

export function formatSeconds(seconds: number): string {
  return formatDuration(1000 * seconds);
}

/** A time from the start of a run, like 0:07 or 26:15:00. */
export function formatClock(seconds: number): string {
  const [hours, minutes] = [Math.floor(seconds / 3600), Math.floor(seconds / 60) % 60];
  const padded = (part: number): string => String(part).padStart(2, '0');
  return `${hours > 0 ? `${hours}:${padded(minutes)}` : minutes}:${padded(Math.floor(seconds % 60))}`;
}

/** The profile's name, without its directory or extension. */
export function titleOf({ profile }: Summary): string {
  return profile.replace(/^.*[\\/]|\.(?:ya?ml|json)$/gs, '') || 'default profile';
}

export function verdictLines({ verdict, reasons: [first, ...rest] }: Judgement): string[] {
  return [`${verdict.toUpperCase()}${first ? `: ${first}` : ''}`, ...rest];
}

export function warningLines({ warnings }: Summary): string[] {
  return warnings.map((warning) => `Warning: ${warning}`);
}

/** The busy-hour call attempts that this rate of calls comes to. */
export function bhcaOf({ perSecond }: Pick<CallFigures, 'perSecond'>): string {
  return perSecond === null ? NO_DATA : formatCount(3600 * perSecond);
}

/** Gives the caveats that a reader needs to read the counts and latencies correctly. */
export function caveats(summary: Summary): string[] {
  const { timedOut, inFlight, redirected, skipped, expectedErrors, expectedTimeouts } = summary.transactions;
  const unarmed = summary.procedures['notify-unarmed']?.transactions.sent;
  const lines = [
    redirected > 0 && `${counted(redirected, 'answer')} sent a gateway to another MSC Server (MgcIdToTry).`,
    unarmed &&
      `${counted(unarmed, 'Notify', 'Notifies')} went with request id 0, because the target had armed no fitting event.`,
    expectedErrors > 0 &&
      `${counted(expectedErrors, 'rejection')} came with an error that a state of ours explains, which does not count against the target.`,
    expectedTimeouts > 0 &&
      `${counted(expectedTimeouts, 'timeout')} came of the profile's own incidents, which does not count against the target.`,
    skipped > 0 &&
      `${formatCount(skipped)} of the unsent were skipped, because their gateway was in no state for them.`,
    summary.latencyMs &&
      timedOut + inFlight > 0 &&
      `${counted(timedOut + inFlight, 'request')} got no reply and so no latency: the true tail is worse than shown.`,
    summary.stages.some(({ warmup }) => warmup) && 'The counts include the warm-up. The latencies leave it out.',
    summary.closedLoop &&
      'This is a closed loop: a gateway waits for each reply, so a slow target is sent less and its stalls barely show in latency.',
    summary.closedLoop &&
      (summary.generator.busyShare ?? 0) > 0.9 &&
      'The generator was at its limit, so the target may manage more.',
  ];
  return lines.filter((line) => typeof line === 'string');
}
