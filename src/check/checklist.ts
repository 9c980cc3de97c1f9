import type { DialogueObserver } from '../dialogue/dialogue-observer.js';
import { conclude, type RowName } from '../dialogue/rows.js';
import { decode } from '../h248/codecs.js';
import { ErrorCode } from '../h248/error-codes.js';
import { DecodeError } from '../h248/errors.js';
import type { Transaction } from '../h248/model/message.js';
import { parameter } from '../mc/parameters.js';
import type { Script, ScriptRunner } from '../mc/script.js';
import type { Departure } from '../mc/service-changes.js';
import { pcmOf } from '../mc/terminations.js';
import type { Gateway } from '../mgw/gateway.js';
import { armedNotify, unarmedNotify } from '../mgw/requests.js';
import { observe } from '../mgw/state/detection.js';
import type { Circuits, GatewayOutage } from '../mgw/state/service-state.js';
import type { Termination } from '../mgw/state/termination.js';

function namesVersion(transaction: Transaction): boolean {
  if (transaction.kind !== 'reply') return false;
  const commands = transaction.actions?.flatMap((action) => action.commands) ?? [];
  return commands.some((command) => command.kind === 'serviceChange' && command.services?.version !== undefined);
}

/** Checks a reply that accepts a boot: the first reply must have a Version (H.248.1 B.2). */
function registerReplyFault(bytes: Uint8Array): string | undefined {
  try {
    return decode(bytes).transactions?.some(namesVersion) ? undefined : 'the reply has no ServiceChangeVersion';
  } catch (error) {
    // The fault lies in another of its transactions, and has a row of its own.
    if (error instanceof DecodeError) return undefined;
    throw error;
  }
}

type Done = (now: number) => void;

/** What the embedded MSC Server is scripted to do while it is observed. */
export interface Showcase {
  start(): void;
  /** The scripted restart aborts the connection. The checklist waits for that, or it would fail whichever step it met. */
  readonly dropsLink: boolean;
}

/** What the target sent before it had read our report is not held against it. */
const GRACE_MS = 100;
/** How long something stays out of service, for the target to show that it leaves it alone. */
const OUTAGE_MS = 300;
const SUBTRACT_TIMEOUT_MS = 3000;

/** Takes one gateway through each procedure once. A step that fails leaves the next ones a fair chance. */
export class Checklist {
  constructor(
    private readonly gateway: Gateway,
    private readonly observer: DialogueObserver,
    private readonly runner: ScriptRunner,
  ) {}

  /** `observeFor` is how long the target gets to show what it does of its own accord. */
  *run(observeFor: number, showcase?: Showcase, trunkSteps?: Script): Script {
    const { control, equipment, layer } = this.gateway;
    const { runner } = this;
    if (!(yield* this.boot('register')) && !(yield* this.boot('warm-register'))) return;
    showcase?.start();
    yield* runner.sleep(observeFor);
    if (showcase?.dropsLink)
      yield* runner.until(() => this.observer.linksLost > 0 && control.isReady, layer.settings.tMax);
    yield* this.events();
    this.observer.checkReleases(this.gateway);
    if (trunkSteps) yield* trunkSteps;
    const { first } = equipment.trunks;
    yield* this.circuits('circuit', { pcm: first, timeslot: 1 });
    yield* this.circuits('group', { pcm: first });
    for (const procedure of ['lock', 'failure'] as const)
      for (const method of ['graceful', 'forced'] as const) yield* this.outage({ procedure, method });
    yield* this.whenRegistered('communication-up', (done) => {
      // Where there is a connection, the target must take a new one.
      this.gateway.link.cut();
      this.gateway.link.restore();
      control.reconnect(runner.now, runner.now, done);
    });
    yield* this.whenRegistered('re-register', (done) =>
      control.reregister(undefined, control.controller!, runner.now, done),
    );
    yield* this.boot('warm-register');
  }

  private *step(row: RowName | undefined, begin: (done: Done) => void): Script<boolean> {
    const { observer } = this;
    observer.attempts = [];
    yield* this.runner.outcomeOf<undefined>((finish) => begin((now) => finish(undefined, now)));
    const [{ procedure } = { procedure: '' }] = observer.attempts;
    const own = observer.attempts.filter((attempt) => attempt.procedure === procedure);
    const failure = own.at(-1)?.failure;
    if (row && own.length > 0)
      conclude(
        observer.rows[row],
        failure,
        own.flatMap(({ messages }) => messages),
      );
    return own.length > 0 && failure === undefined;
  }

  /** Gives true if the gateway has registered, even by a reply that fails the row. */
  private *boot(opening: 'register' | 'warm-register'): Script<boolean> {
    const { gateway, runner } = this;
    if (!(yield* this.step(opening, (done) => gateway.control.boot(opening, runner.now, runner.now, done))))
      return false;
    const { messages } = this.observer.attempts.findLast(({ procedure }) => procedure === opening)!;
    conclude(this.observer.rows[opening], registerReplyFault(messages.at(-1)!.bytes), messages);
    return true;
  }

  /** A failed step may have cost the gateway its registration. */
  private *whenRegistered(row: RowName, begin: (done: Done) => void): Script<boolean> {
    const { control } = this.gateway;
    const { runner } = this;
    yield* runner.until(() => control.isReady, control.isRegistered ? this.gateway.layer.settings.tMax : 0);
    for (const opening of ['register', 'warm-register'] as const) {
      if (!control.isReady) yield* this.step(undefined, (done) => control.boot(opening, runner.now, runner.now, done));
    }
    if (control.isReady) return yield* this.step(row, begin);
    this.observer.rows[row].detail = 'the gateway could not register';
    return false;
  }

  private *events(): Script {
    const { gateway, runner } = this;
    const notify = armedNotify(gateway, (name) => /^(?:hangterm|chp|dd)\//.test(name), 0, runner.now);
    if (notify)
      yield* this.whenRegistered('notify', (done) => gateway.request(notify, runner.now, (_, now) => done(now)));
    else this.observer.rows.notify.detail = 'the target armed no heartbeat, congestion or DTMF event';
    yield* this.whenRegistered('notify-unarmed', (done) =>
      gateway.request(unarmedNotify(gateway, 'hangterm/thb', 0, runner.now), runner.now, (_, now) => done(now)),
    );
    const termination = [...gateway.connections.terminations.values()].findLast(
      ({ context, events }) => context && events?.events.some(({ name }) => name === 'g/cause'),
    );
    const released =
      termination && observe(gateway, termination, 'g/cause', [parameter('Generalcause', 'FT')], runner.now);
    if (!released) this.observer.rows['bearer-released'].detail = 'the target had no call with g/cause armed';
    else if (
      yield* this.whenRegistered('bearer-released', (done) =>
        gateway.request(released, runner.now, (_, now) => done(now)),
      )
    ) {
      yield* this.expectSubtract('bearer-released', [termination]);
    }
  }

  private *expectSubtract(name: RowName, terminations: Termination[]): Script {
    const row = this.observer.rows[name];
    const left = (): Termination | undefined => terminations.find(({ isKept }) => isKept);
    if (yield* this.runner.until(() => !left(), SUBTRACT_TIMEOUT_MS)) return;
    conclude(row, `the target did not subtract ${left()!.name} within ${SUBTRACT_TIMEOUT_MS / 1000} s`, row.messages);
  }

  /** 10.1 and 10.7: the MSC Server shall not use what is out of service. */
  private *expectNoUse(name: RowName): Script {
    const row = this.observer.rows[name];
    yield* this.runner.sleep(GRACE_MS);
    this.observer.onServed = (error, messages) => {
      if (error?.code === ErrorCode.serviceUnavailable)
        conclude(row, 'the target went on setting up calls on it', [...row.messages, ...messages]);
    };
    yield* this.runner.sleep(OUTAGE_MS);
    this.observer.onServed = undefined;
  }

  private *circuits(unit: 'circuit' | 'group', circuits: Circuits): Script {
    const { gateway, runner } = this;
    const report = (departure?: Departure) => (done: Done) =>
      gateway.service.setCircuits(circuits, departure, runner.now, runner.now, done);
    if (yield* this.whenRegistered(`${unit}-out`, report('forced'))) {
      const isOut = ({ type, id, context }: Termination): boolean =>
        type === 'tdm' && context !== undefined && !gateway.service.isInService(pcmOf(id), id & 31);
      yield* this.expectSubtract(`${unit}-out`, [...gateway.connections.terminations.values()].filter(isOut));
      yield* this.expectNoUse(`${unit}-out`);
    }
    yield* this.whenRegistered(`${unit}-back`, report());
    yield* runner.sleep(OUTAGE_MS);
  }

  private *outage(outage: GatewayOutage): Script {
    const { gateway, runner } = this;
    const row = `${outage.method} ${outage.procedure}` as const;
    if (yield* this.whenRegistered(row, (done) => gateway.service.setOutage(outage, runner.now, runner.now, done)))
      yield* this.expectNoUse(row);
    yield* this.whenRegistered('restoration', (done) =>
      gateway.service.setOutage(undefined, runner.now, runner.now, done),
    );
  }
}
