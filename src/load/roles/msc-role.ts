import type { Mid } from '../../h248/model/mid.js';
import type { Arrival } from '../../mc/arrivals.js';
import type { Association } from '../../msc/association.js';
import { MscServer, type ServerPool } from '../../msc/msc-server.js';
import { MSC_STIMULI } from '../../msc/stimuli.js';
import { formatUrl } from '../../net/url.js';
import { stageSpan, type Plan } from '../../profile/plan/plan.js';
import { mscSettingsOf } from '../../profile/provision/provision.js';
import type { Interval } from '../../results/log/records.js';
import { layerFor } from '../../runtime/gateway-factory.js';
import { Recorder } from '../../runtime/recorder.js';
import { scheduleMscTraffic } from '../../serve/set-up.js';
import { counted } from '../../support/format.js';
import { seededRandom } from '../../support/random.js';
import { UsageError } from '../../support/usage-error.js';
import type { TransactionLayer } from '../../transaction/layer.js';
import type { Link } from '../../transaction/route.js';
import { ListedShare, type WorkerShare } from '../schedule/worker-share.js';
import type { Party } from '../traffic/user-procedure.js';
import { UserTraffic } from '../traffic/user-traffic.js';
import type { Role, WorkerEnvironment } from './role.js';

/** The run waits this long for the audits of the last gateway to register. */
const SETTLING_MS = 2000;

type Stimulus = (association: Association, arrival: Arrival, index: number) => boolean;

/** In this role mcstorm is the MSC Server of real gateways. */
export class MscRole implements Role {
  readonly recorder: Recorder;
  readonly layer: TransactionLayer;
  readonly server: MscServer;
  readonly mix: Record<string, number>;
  readonly isOnce = false;
  readonly isComplete = false;
  readonly quietAt = -Infinity;
  private readonly stimuli = new Map<string, Stimulus>(Object.entries(MSC_STIMULI));
  private readonly userTraffic: UserTraffic;
  private waitingSince: number | undefined = undefined;
  private allInAt: number | undefined = undefined;

  constructor(
    private readonly plan: Plan,
    mid: Mid,
    link: Link,
    { clock, times, epochOffset, locate, procedures }: WorkerEnvironment,
    private readonly pool?: ServerPool,
  ) {
    const settings = { ...mscSettingsOf(plan.msc, plan), epochOffset, locate };
    this.recorder = new Recorder(clock, times, plan.gateways.count);
    this.layer = layerFor(plan, seededRandom(plan.seed, -1, plan.idSalt + (pool?.index ?? 0)), this.recorder);
    this.layer.times = this.recorder.times;
    this.server = new MscServer(this.layer, mid, link, settings, this.recorder, pool);
    this.server.callMeter = this.recorder.calls;
    this.mix = plan.mix ?? { 'audit-root': 1, 'audit-circuit': 1, 'audit-group': 1 };
    this.userTraffic = new UserTraffic(plan, procedures, this.recorder, this.layer.timers);
    for (const [name, source] of this.userTraffic.sources)
      this.stimuli.set(name, (association, arrival, index) =>
        source.start(partyOf(association, pool?.numbers[index] ?? index), arrival),
      );
  }

  get isSettled(): boolean {
    return this.server.calls === 0 && this.userTraffic.isSettled;
  }

  isReady(now: number): boolean {
    const { gateways } = this.server;
    const {
      gateways: { count },
      msc,
      target,
      transport,
    } = this.plan;
    const registered = this.pool?.gateways ?? gateways.length;
    if (registered >= count) return now >= (this.allInAt ??= now) + SETTLING_MS || gateways.every(isAudited);
    if (now < (this.waitingSince ??= now) + msc.waitForGateways) return false;
    throw new UsageError(
      `${counted(registered, 'gateway')} of ${count} registered within ${msc.waitForGateways / 1000} s. ` +
        `Check that they have ${formatUrl(target, transport)} as their MSC Server, or change --gateways or msc.waitForGateways`,
    );
  }

  share(): WorkerShare | undefined {
    const { pool, plan } = this;
    return pool && new ListedShare(pool.index, pool.size, plan.gateways.count, pool.numbers);
  }

  start(at: number): void {
    scheduleMscTraffic(this.server, this.plan, stageSpan(this.plan, at));
  }

  fire(procedure: string, index: number, arrival: Arrival): boolean {
    const association = this.server.gateways[index];
    return (
      association !== undefined && !this.server.link.isCut && this.stimuli.get(procedure)!(association, arrival, index)
    );
  }

  midOf(gateway: number): Mid | undefined {
    return this.server.gateways.find(({ index }) => index === gateway)?.mid;
  }

  /** Hangs up every call, so that none is left on the gateways. */
  windDown(isStopped: boolean, now: number): void {
    if (isStopped) this.userTraffic.stop();
    this.server.isQuiet = true;
    for (const { calls } of this.server.gateways) for (const call of calls.values()) call.hangUp(now);
  }

  gauges(): Pick<Interval, 'gateways' | 'mscCounts'> {
    const { counts, gateways } = this.server;
    const started = Math.min(gateways.length, this.share()?.size ?? this.plan.gateways.count);
    // A gateway that has locked itself is still registered. One that does not answer is not.
    const registered = gateways
      .slice(0, started)
      .filter(({ availability }) => availability !== 'linkDown' && availability !== 'silent').length;
    const inService = gateways.slice(0, started).filter(({ availability }) => availability === 'available').length;
    return {
      gateways: { started, registered, everRegistered: started, lastJoinedMs: 0, inService },
      mscCounts: { ...counts },
    };
  }
}

function partyOf(association: Association, index: number): Party {
  const { server, circuits, route } = association;
  return {
    known: { gateway: index + 1 },
    trunks: circuits.trunks,
    codec: route!.codec,
    canSend: () => !server.link.isCut,
    request: association.request.bind(association),
    waiters: () => (association.waiters ??= new Set()),
  };
}

function isAudited({ circuits }: Association): boolean {
  return circuits.groups.every(({ needsAudit }) => !needsAudit);
}
