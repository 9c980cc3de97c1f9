import { midKey, type Mid } from '../h248/model/mid.js';
import type { ErrorDescriptor } from '../h248/model/values.js';
import type { Server } from '../transaction/impairment.js';
import { Responder, type Executor, type IncomingRequest } from '../transaction/responder.js';
import type { Gateway } from './gateway.js';

/** An MSC Server that has sent one gateway requests, by its MID. */
export class Commander implements Executor, Server {
  readonly responder: Responder;
  private readonly key: string;

  constructor(
    private readonly gateway: Gateway,
    readonly mid: Mid,
  ) {
    this.responder = new Responder(gateway.layer, this);
    this.key = midKey(mid);
  }

  execute(request: IncomingRequest, now: number): void {
    this.gateway.fleet.admission.admit(this, request, now);
  }

  serve(request: IncomingRequest, refusal: ErrorDescriptor | undefined, now: number): void {
    this.gateway.serve(this.key, request, refusal, now);
  }
}
