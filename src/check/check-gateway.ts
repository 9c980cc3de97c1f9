import { Witness } from '../dialogue/dialogue-observer.js';
import type { Row } from '../dialogue/rows.js';
import type { Mid } from '../h248/model/mid.js';
import { ScriptRunner } from '../mc/script.js';
import { Fleet, type GatewayHost } from '../mgw/fleet.js';
import { Gateway } from '../mgw/gateway.js';
import { codecsFor, transactionSettingsOf } from '../profile/plan/link-plan.js';
import type { Plan } from '../profile/plan/plan.js';
import { provisionOf } from '../profile/provision/provision.js';
import type { Address } from '../support/address.js';
import { ignore } from '../support/ignore.js';
import { seededRandom } from '../support/random.js';
import { NO_IMPAIRMENT } from '../transaction/impairment.js';
import { TransactionLayer } from '../transaction/layer.js';
import type { Link, LinkEvent } from '../transaction/route.js';
import { Checklist, type Showcase } from './checklist.js';

/** The one gateway of a check. It does no I/O. */
export class Probe {
  private readonly witness: Witness;
  private readonly gateway: Gateway;
  private readonly runner: ScriptRunner;

  constructor(plan: Plan, mid: Mid, link: Link, surroundings: Pick<GatewayHost, 'epochOffset' | 'locate'>) {
    const witness = (this.witness = new Witness(plan));
    const codecs = codecsFor(plan);
    const layer = new TransactionLayer(
      { ...transactionSettingsOf(plan), perMessage: 1 },
      seededRandom(plan.seed),
      witness,
      codecs,
    );
    const host = {
      ...surroundings,
      meter: witness,
      observer: witness.judge,
      controllers: [plan.target],
      standingChanged: ignore,
      reacted: ignore,
    };
    const fleet = new Fleet(layer, host, { ...plan.gateways, answer: NO_IMPAIRMENT }, codecs[plan.encoding]);
    const send = (bytes: Uint8Array, to: Address): void => {
      witness.sent(bytes);
      link.send(bytes, to);
    };
    this.gateway = new Gateway(
      fleet,
      0,
      mid,
      { send, connect: link.connect?.bind(link), suspend: link.suspend?.bind(link) },
      plan.idSalt >>> 2,
      provisionOf(plan, 1).equipment,
    );
    this.runner = new ScriptRunner(layer.timers);
  }

  get rows(): Row[] {
    return Object.values(this.witness.rows);
  }

  start(observeFor: number, now: number, showcase?: Showcase): void {
    this.runner.start(new Checklist(this.gateway, this.witness, this.runner).run(observeFor, showcase), now);
  }

  receive(bytes: Uint8Array, from: Address, now: number): void {
    this.witness.now = now;
    this.witness.received(bytes);
    this.gateway.receive(bytes, from, now);
    this.runner.wake(now);
  }

  linkChanged(event: LinkEvent, now: number): void {
    this.witness.linkTrouble = event.reason;
    if (event.kind === 'down') this.witness.linksLost++;
    this.gateway.linkChanged(event, now);
    this.runner.wake(now);
  }

  /** Gives the next deadline, or undefined once the check is over. */
  turn(now: number): number | undefined {
    this.witness.now = now;
    const deadline = this.gateway.layer.advance(now);
    return this.runner.isActive ? deadline : undefined;
  }
}
