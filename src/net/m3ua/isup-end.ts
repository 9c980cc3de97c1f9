// ISUP as a user of M3UA, for either side. One side is the MSC Server, and the other has any number of point codes.
import type { Address } from '../../support/address.js';
import { ignore } from '../../support/ignore.js';
import type { LinkEvent } from '../../transaction/route.js';
import type { Driver } from '../drivers/driver.js';
import type { EndSpec, LinkEnd } from '../links/link-end.js';
import { openEnd } from '../links/open-end.js';
import { Field, SI_ISUP } from './data.js';
import { putUint32, uint32At } from './message.js';

/** This fits any ISUP message that we can be made to send. */
const SPACE = new Uint8Array(0x10000 + 512);

export class IsupEnd {
  /** Gets each message with the point code of the neighbouring exchange, whichever side that is. */
  receiver: (message: Uint8Array, pointCode: number, from: Address, now: number) => void = ignore;
  watcher: (isUp: boolean, now: number) => void = ignore;
  /** The peer that we connect to, or the last that connected to us. */
  private peer: Address | undefined;

  private constructor(
    private readonly end: LinkEnd,
    private readonly spec: EndSpec,
    private readonly isMsc: boolean,
  ) {
    this.peer = spec.target;
    end.receiver = (data, from, now) => this.received(data, from, now);
    end.watcher = (event, now) => this.changed(event, now);
  }

  /** An end with a `target` connects to it, and keeps the link up. Any other listens. */
  static async open(driver: Driver, spec: EndSpec, side: 'msc' | 'neighbour'): Promise<IsupEnd> {
    const isupSpec = { ...spec, carriesIsup: true };
    return new IsupEnd(await openEnd(driver, 'server', isupSpec), isupSpec, side === 'msc');
  }

  get local(): Address {
    return this.end.local;
  }

  /** The SLS is the low bits of the CIC, which keeps the messages of one circuit in order. */
  send(pointCode: number, cic: number, body: Uint8Array, route: Address | undefined): void {
    const { isMsc, peer } = this;
    const { mscPointCode, networkIndicator } = this.spec.link.m3ua;
    // Our MSC Server says nothing about a group until a neighbour has shown where that is.
    const to = isMsc ? route : peer;
    if (!to) return;
    let at = putUint32(SPACE, 0, isMsc ? mscPointCode : pointCode);
    at = putUint32(SPACE, at, isMsc ? pointCode : mscPointCode);
    at = putUint32(SPACE, at, (SI_ISUP << 24) | (networkIndicator << 16) | (cic & 15));
    SPACE[at++] = cic;
    SPACE[at++] = cic >> 8;
    SPACE.set(body, at);
    this.end.send(SPACE.subarray(0, at + body.length), to);
  }

  close(): void {
    this.end.close();
  }

  private received(data: Uint8Array, from: Address, now: number): void {
    const [opc, dpc] = [uint32At(data, Field.opc), uint32At(data, Field.dpc)];
    const { mscPointCode } = this.spec.link.m3ua;
    if ((this.isMsc ? dpc : opc) === mscPointCode)
      return this.receiver(data.subarray(Field.message), this.isMsc ? opc : dpc, from, now);
    const detail = `ISUP went from point code ${opc} to ${dpc}, and isup.mscPointCode is ${mscPointCode}`;
    this.spec.meter?.note('linkFault', detail);
  }

  private changed({ kind, peer }: LinkEvent, now: number): void {
    const { mscPointCode } = this.spec.link.m3ua;
    if (this.isMsc || (peer.pointCode ?? mscPointCode) !== mscPointCode) return;
    if (kind === 'up' && !this.spec.target) this.peer = { ...peer, pointCode: mscPointCode };
    this.watcher(this.peer !== undefined && this.end.isUp(this.peer), now);
  }
}
