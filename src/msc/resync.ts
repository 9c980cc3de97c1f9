import { ErrorCode } from '../h248/error-codes.js';
import { ALL_CONTEXTS, isSpecificContext, NULL_CONTEXT } from '../h248/model/message.js';
import { parameter } from '../mc/parameters.js';
import { ScriptRunner, type Script } from '../mc/script.js';
import { serviceChangeOn, servicesOf } from '../mc/service-changes.js';
import { targetOf } from '../mc/terminations.js';
import type { Reply, Request } from '../transaction/exchange.js';
import type { Association } from './association.js';
import type { Call } from './calls/call.js';
import { circuitAudit, contextsAudit, groupAudit, statesIn } from './audits.js';
import { releaseContext } from './calls/call-requests.js';
import type { Group } from './circuits.js';
import { ROOT_REQUEST_ID } from './settings.js';

/** The tasks that bring the MSC Server and a gateway back into agreement, in the order in which they run. */
export type ResyncTask = 'announceRestart' | 'releaseAll' | 'checkContexts' | 'armEvents';

type Ask = (request: Request) => Script<Reply | undefined>;

const RETRY_MS = 1000;
const POLL_MS = 100;
/** The inactivity timer is given in steps of 10 ms, in 16 bits. */
const MAX_INACTIVITY_STEPS = 0xffff;
const MAX_STRAY_CONTEXTS = 10_000;

/**
 * Tells whether a reply is final. Errors from 500 up, except 501, describe a state that may pass, so the request is
 * repeated.
 */
function isSettled(reply: Reply | undefined): reply is Reply {
  return (
    reply !== undefined && (!reply.error || reply.error.code < 500 || reply.error.code === ErrorCode.notImplemented)
  );
}

/** Brings one gateway and the MSC Server back into agreement, one request at a time, whenever the gateway is available. */
export class Resync {
  readonly tasks = new Set<ResyncTask>();
  private runner: ScriptRunner | undefined = undefined;

  constructor(private readonly association: Association) {}

  /** Starts work on the outstanding tasks, unless it is under way. */
  resume(now: number): void {
    const { association } = this;
    if (this.runner?.isActive || association.availability !== 'available' || association.server.isQuiet) return;
    this.runner = new ScriptRunner(association.server.layer.timers);
    this.runner.start(this.work(this.runner), now);
  }

  /** Cancels the work under way, which events have overtaken. Its task stays outstanding. */
  abandon(): void {
    this.runner?.cancel();
  }

  private *work(runner: ScriptRunner): Script {
    const { association, tasks } = this;
    const ask: Ask = (request) => runner.outcomeOf((finish) => association.request(request, runner.now, finish));
    for (let wait = RETRY_MS; association.availability === 'available' && !association.server.isQuiet;) {
      const group = association.circuits.groups.find(({ needsAudit }) => needsAudit);
      let isDone: boolean;
      if (tasks.has('announceRestart')) isDone = this.finish('announceRestart', yield* ask(this.restoration()));
      else if (tasks.has('releaseAll')) isDone = this.finish('releaseAll', yield* ask(releaseContext(ALL_CONTEXTS)));
      else if (group) isDone = yield* this.auditGroup(group, ask, runner);
      else if (tasks.has('checkContexts')) isDone = yield* this.checkContexts(ask, runner);
      else if (tasks.has('armEvents')) isDone = this.finish('armEvents', yield* ask(this.rootEvents()));
      else return;
      if (isDone) continue;
      yield* runner.sleep(wait);
      wait = Math.min(2 * wait, Math.max(RETRY_MS, association.server.settings.auditEvery));
    }
  }

  private finish(task: ResyncTask, reply: Reply | undefined): boolean {
    if (isSettled(reply)) this.tasks.delete(task);
    return isSettled(reply);
  }

  private restoration(): Request {
    return {
      procedure: 'msc-restoration',
      actions: serviceChangeOn(this.association.root, servicesOf('msc-restoration')),
    };
  }

  /** The inactivity timer is set so that the periodic audits keep it from expiring. */
  private rootEvents(): Request {
    const steps = Math.min(Math.ceil((3 * this.association.server.settings.auditEvery) / 10), MAX_INACTIVITY_STEPS);
    const events = [
      { name: 'chp/mgcon', parameters: [] },
      { name: 'it/ito', parameters: [parameter('mit', String(steps))] },
    ];
    const command = {
      kind: 'modify' as const,
      terminations: [this.association.root],
      descriptors: [{ kind: 'events' as const, requestId: ROOT_REQUEST_ID, events }],
    };
    return { procedure: 'arm-events', actions: [{ contextId: NULL_CONTEXT, commands: [command] }] };
  }

  private *auditGroup(group: Group, ask: Ask, runner: ScriptRunner): Script<boolean> {
    const { association } = this;
    const { reports } = group;
    const { route, mayHaveContexts } = association;
    const { busy } = group;
    const hasName = !route!.codec.lacksGroupNames;
    let reply = hasName ? yield* ask(groupAudit(group.pcm, route!.version, mayHaveContexts)) : undefined;
    // TS 29.232 C.8.5: where the wildcard is refused, the state of one timeslot stands for its group.
    const isBySample = !hasName || (isSettled(reply) && statesIn(reply.actions).length === 0);
    if (isBySample) reply = yield* ask(circuitAudit(group.pcm, 1, route!.version, () => mayHaveContexts));
    if (!isSettled(reply) || group.reports !== reports) return false;
    group.needsAudit = false;
    // The group's own state comes first in the reply, and single circuits after it.
    for (const { termination, isInService } of statesIn(reply.actions)) {
      const target = targetOf(termination);
      if (target.kind === 'group' || target.kind === 'circuit') {
        if (target.pcm === group.pcm)
          association.circuits.setState(
            group,
            target.kind === 'circuit' && !isBySample ? target.timeslot : undefined,
            isInService,
          );
      }
    }
    group.inService &= ~(group.leaving & busy);
    association.publish(runner.now, group);
    return true;
  }

  /** Ends the calls whose contexts are gone, and releases the contexts that no call has. */
  private *checkContexts(ask: Ask, runner: ScriptRunner): Script<boolean> {
    const { association } = this;
    const calls = (): Call[] => [...association.calls.values()];
    const before = calls().flatMap((call) => [...call.contexts].map((id) => ({ call, id })));
    const { doubts } = association;
    const reply = yield* ask(contextsAudit(association.root));
    if (!isSettled(reply)) return false;
    if (reply.isSuccess || reply.error?.code === ErrorCode.noMatch) {
      const listed = new Set(reply.actions.map(({ contextId }) => contextId).filter(isSpecificContext));
      for (const { call, id } of before)
        if (!listed.has(id) && call.contexts.has(id) && !call.isWaitingForReply)
          call.clear('the context is gone', runner.now);
      // These are no strays, even if their calls end during the wait below.
      for (const call of calls()) for (const id of call.contexts) listed.delete(id);
      // A context may be listed before the reply that made it has arrived.
      const listedAt = runner.now;
      while (calls().some((call) => call.isWaitingForReply && call.askedAt <= listedAt)) yield* runner.sleep(POLL_MS);
      for (const id of [...listed].slice(0, MAX_STRAY_CONTEXTS)) {
        if (association.callIn(id)) continue;
        const released = yield* ask(releaseContext(id));
        if (!isSettled(released)) return false;
        if (released.isSuccess) association.emit('strayContextsReleased', runner.now);
      }
    }
    if (doubts === association.doubts) this.tasks.delete('checkContexts');
    return true;
  }
}
