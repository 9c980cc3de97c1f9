import { ErrorCode } from '../h248/error-codes.js';
import { MIN_VERSION } from '../h248/limits.js';
import type { CommandRequest, ServiceChangeParms, ServiceChangeResult } from '../h248/model/commands.js';
import { isRoot } from '../h248/model/termination-id.js';
import { timeStampAt, type ErrorDescriptor } from '../h248/model/values.js';
import { Responder, type Executor, type IncomingRequest } from '../transaction/responder.js';
import { runActions, type CommandOutcome } from '../transaction/run-actions.js';
import type { MscServer } from './msc-server.js';

/** The MSC Server's control association with one gateway. */
export class Association implements Executor {
  readonly responder: Responder;
  /** The agreed protocol version, once the gateway has registered. */
  version: number | undefined = undefined;
  lastRequestAt = -Infinity;

  constructor(private readonly server: MscServer) {
    this.responder = new Responder(server.layer, this);
  }

  execute(request: IncomingRequest, now: number): void {
    this.server.counts.requests++;
    this.lastRequestAt = now;
    request.respond(
      { actions: runActions(request.actions, (command) => this.run(command, request.route.version, now)) },
      now,
    );
  }

  private run(command: CommandRequest, headerVersion: number, now: number): CommandOutcome {
    if (command.kind !== 'serviceChange' && command.kind !== 'notify') return { code: ErrorCode.unsupportedCommand };
    const { kind, terminations } = command;
    if (kind === 'serviceChange' && terminations.length === 1 && isRoot(terminations[0]!)) {
      const outcome = this.changeService(command.services, headerVersion, now);
      return 'code' in outcome ? outcome : { kind, terminations, services: outcome };
    }
    if (this.version === undefined) return { code: ErrorCode.notAuthorised, text: 'the gateway is not registered' };
    return kind === 'notify' ? { kind, terminations } : { kind, terminations, services: {} };
  }

  private changeService(
    services: ServiceChangeParms,
    headerVersion: number,
    now: number,
  ): ServiceChangeResult | ErrorDescriptor {
    switch (services.method) {
      case 'forced':
      case 'graceful':
        return {};
      case 'restart':
      case 'disconnected':
      case 'handOff':
      case 'failover':
        return this.register(services, headerVersion, now);
      default:
        return { code: ErrorCode.unsupportedValue, text: 'ServiceChangeMethod' };
    }
  }

  /** H.248.1 11.3: the reply names the lower of the two sides' versions. */
  private register(
    services: ServiceChangeParms,
    headerVersion: number,
    now: number,
  ): ServiceChangeResult | ErrorDescriptor {
    const { settings, counts } = this.server;
    const version = Math.min(services.version ?? headerVersion, settings.version);
    if (version < MIN_VERSION) return { code: ErrorCode.versionNotSupported };
    if (settings.redirectTo) return { mgcIdToTry: settings.redirectTo };
    if (this.version === undefined) counts.gateways++;
    counts.registrations++;
    this.version = version;
    return services.timeStamp ? { version, timeStamp: timeStampAt(now + settings.epochOffset) } : { version };
  }
}
