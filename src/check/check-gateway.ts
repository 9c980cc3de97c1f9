import { DialogueObserver } from '../dialogue/dialogue-observer.js';
import type { Row } from '../dialogue/rows.js';
import type { Mid } from '../h248/model/mid.js';
import { ScriptRunner } from '../mc/script.js';
import type { Gateway, GatewayHost } from '../mgw/gateway.js';
import type { Plan } from '../profile/plan/plan.js';
import { GatewayFactory, layerFor } from '../runtime/gateway-factory.js';
import type { Address } from '../support/address.js';
import { seededRandom } from '../support/random.js';
import { NO_IMPAIRMENT } from '../transaction/impairment.js';
import type { Link, LinkEvent } from '../transaction/route.js';
import { Checklist, type Showcase } from './checklist.js';
import { TrunkChecklist } from './trunk-checklist.js';

/** The one gateway of a check. It does no I/O. */
export class CheckGateway {
  readonly trunk: TrunkChecklist | undefined;
  private readonly observer: DialogueObserver;
  private readonly gateway: Gateway;
  private readonly runner: ScriptRunner;

  constructor(plan: Plan, mid: Mid, link: Link, environment: Pick<GatewayHost, 'epochOffset' | 'locate'>) {
    const observer = (this.observer = new DialogueObserver(plan));
    const layer = layerFor(plan, seededRandom(plan.seed), observer, { perMessage: 1 });
    const host = { ...environment, meter: observer, observer: observer.judge };
    const factory = new GatewayFactory(plan, layer, host, { answer: NO_IMPAIRMENT });
    const send = (bytes: Uint8Array, to: Address): void => {
      observer.sent(bytes);
      link.send(bytes, to);
    };
    const observed = { send, connect: link.connect?.bind(link), suspend: link.suspend?.bind(link) };
    this.gateway = factory.create(1, mid, observed, plan.idSalt >>> 2);
    this.runner = new ScriptRunner(layer.timers);
    this.trunk = plan.isup && new TrunkChecklist(plan, this.gateway, observer, this.runner);
    observer.judge.trunk = this.trunk?.side.peer;
  }

  get rows(): Row[] {
    return Object.values({ ...this.observer.rows, ...this.trunk?.rows });
  }

  start(observeFor: number, now: number, showcase?: Showcase): void {
    this.runner.start(
      new Checklist(this.gateway, this.observer, this.runner).run(observeFor, showcase, this.trunk?.run()),
      now,
    );
  }

  receive(bytes: Uint8Array, from: Address, now: number): void {
    this.observer.now = now;
    this.observer.received(bytes);
    this.gateway.receive(bytes, from, now);
    this.runner.wake(now);
  }

  linkChanged(event: LinkEvent, now: number): void {
    this.observer.linkTrouble = event.reason;
    if (event.kind === 'down') this.observer.linksLost++;
    this.gateway.linkChanged(event, now);
    this.runner.wake(now);
  }

  /** Gives the next deadline, or undefined once the check is over. */
  turn(now: number): number | undefined {
    this.observer.now = now;
    const deadline = this.gateway.layer.advance(now);
    return this.runner.isActive ? deadline : undefined;
  }
}
