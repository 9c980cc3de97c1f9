// Plays a controller's recorded requests to an emulated gateway in memory, and counts the answers that agree.
import type { Encoding } from '../h248/codec.js';
import { decode, encode } from '../h248/codecs.js';
import { ErrorCode } from '../h248/error-codes.js';
import { DecodeError, EncodeError } from '../h248/errors.js';
import { MIN_VERSION } from '../h248/limits.js';
import { firstError } from '../h248/model/first-error.js';
import {
  CHOOSE_CONTEXT,
  isSpecificContext,
  type ActionRequest,
  type Transaction,
  type TransactionReply,
  type TransactionResult,
} from '../h248/model/message.js';
import { isRoot, terminationName, type TerminationId } from '../h248/model/termination-id.js';
import { PROCEDURES } from '../mc/procedures.js';
import { isDeparture } from '../mc/service-changes.js';
import type { Target } from '../mc/terminations.js';
import { pcmsOf } from '../mc/trunks.js';
import type { Gateway } from '../mgw/gateway.js';
import { transportIn } from '../profile/plan/link-plan.js';
import type { Profile } from '../profile/schema/profile.js';
import { GatewayFactory, layerFor } from '../runtime/gateway-factory.js';
import { ignore } from '../support/ignore.js';
import { entryOf } from '../support/maps.js';
import { seededRandom } from '../support/random.js';
import { differenceOf } from './agreement.js';
import { changeIn } from './identity.js';
import {
  commandsOf,
  hasChoose,
  hasWildcard,
  type RecordedCommand,
  type RecordedGateway,
  type RecordedTransaction,
} from './recording.js';

export interface Agreement {
  /** The controller's requests whose replies are in the recording. */
  compared: number;
  agreed: number;
  /** The requests with no recorded reply, and how many of them our gateway executed without an error. */
  unanswered: number;
  executed: number;
  /** The calls that began before the recording. They are set up first, with no properties. */
  earlierCalls: number;
  /** The first answers that differ. */
  differences: { place: string; transactionId: number; difference: string }[];
}

const MAX_DIFFERENCES = 100;
const CONTROLLER = { ip: '127.0.0.1', port: 2944 };
/** Our ids start far from the usual ones, so that a recorded id which is stale does not name one of our calls. */
const FIRST_CONTEXT = 0xe1000000;
const FIRST_EPHEMERAL = 29_000_000;

/** Lists the terminations of each context that was there before the recording began. */
function earlierContexts(commands: RecordedCommand[]): Map<number, Set<string>> {
  const contexts = new Map<number, Set<string>>();
  const [created, placed] = [new Set<number>(), new Set<string>()];
  for (const { kind, contextId, askedContext, name, error } of commands) {
    if (error !== undefined || !isSpecificContext(contextId)) continue;
    if (askedContext === CHOOSE_CONTEXT || (kind === 'add' && askedContext === undefined)) created.add(contextId);
    const names = created.has(contextId) ? undefined : entryOf(contexts, contextId, () => new Set<string>());
    if (hasWildcard(name) || isRoot(name) || placed.has(name.toLowerCase())) continue;
    placed.add(name.toLowerCase());
    // A termination that is moved comes from a context that the recording does not name.
    if (kind === 'move') contexts.set(-contexts.size - 1, new Set([name]));
    else if (kind !== 'add') names?.add(name);
  }
  return contexts;
}

class RecordingPlayer {
  private readonly gateway: Gateway;
  private readonly contexts = new Map<number, number>();
  /** Our names for the terminations that the recorded gateway chose, by the recorded names in lower case. */
  private readonly names = new Map<string, string>();
  private heard: Transaction[] = [];
  private now = 0;

  constructor(
    private readonly profile: Profile,
    private readonly targetNamed: (name: string) => Target,
  ) {
    const plan = { ...profile, transport: transportIn(profile), target: CONTROLLER };
    const layer = layerFor(plan, seededRandom(1), { note: ignore });
    const link = {
      send: (bytes: Uint8Array): void => void this.heard.push(...(decode(Buffer.from(bytes)).transactions ?? [])),
    };
    const gateway = (this.gateway = new GatewayFactory(plan, layer, { epochOffset: 0 }).create(
      1,
      { kind: 'device', name: 'mgw' },
      link,
      0,
    ));
    gateway.fleet.isQuiet = true;
    gateway.control.route = gateway.sender.routeTo(
      (gateway.control.controller = CONTROLLER),
      gateway.fleet.codec,
      profile.gateways.version,
    );
    gateway.connections.lastContextId = FIRST_CONTEXT;
    gateway.connections.lastEphemeral = FIRST_EPHEMERAL;
  }

  ourIds({
    contextId,
    name,
  }: Pick<RecordedCommand, 'contextId' | 'name'>): Pick<RecordedCommand, 'contextId' | 'name'> {
    return { contextId: this.contexts.get(contextId) ?? contextId, name: this.names.get(name.toLowerCase()) ?? name };
  }

  setUp(contextId: number, names: string[]): void {
    for (const name of names.length > 0 ? names : ['$']) {
      const { kind } = this.targetNamed(name);
      const id =
        kind === 'circuit'
          ? name
          : kind === 'ephemeral' && this.profile.encoding !== 'ber'
            ? name.replace(/\d+$/, '$')
            : '$';
      const commands = [{ kind: 'add' as const, terminations: [id], descriptors: [] }];
      const actions = [{ contextId: this.contexts.get(contextId) ?? CHOOSE_CONTEXT, commands }];
      const [added] = commandsOf({ actions, result: this.ask(actions, this.profile.encoding, MIN_VERSION) });
      if (!added || added.error) continue;
      this.contexts.set(contextId, added.contextId);
      if (id !== name) this.names.set(name.toLowerCase(), added.name);
    }
  }

  /** Brings the gateway into the state that the recorded one reported. */
  follow(command: RecordedCommand): void {
    const { service, connections } = this.gateway;
    const { procedure, services } = changeIn(command) ?? {};
    const target = this.targetNamed(command.name);
    if (!procedure || !services) return;
    if (target.kind === 'circuit' || target.kind === 'group')
      return service.obey(target, { ...services, delay: 0 }, this.now);
    if (target.kind === 'all' || target.kind === 'allCircuits')
      for (const pcm of pcmsOf(this.gateway.equipment.trunks))
        service.obey({ pcm }, { ...services, delay: 0 }, this.now);
    if (target.kind !== 'root' || !PROCEDURES[procedure].effect) return;
    const { method } = services;
    service.outage = isDeparture(method)
      ? { procedure: 'failure', method }
      : procedure === 'communication-up'
        ? service.outage
        : undefined;
    if (method === 'forced') connections.clearContexts();
    if (procedure === 'register') this.gateway.reset();
  }

  /** Plays a request to a gateway whose registration has no reply yet. */
  playUnregistered(transaction: RecordedTransaction): ReturnType<RecordingPlayer['play']> {
    const { control } = this.gateway;
    const { route } = control;
    control.route = undefined;
    const played = this.play(transaction);
    control.route = route;
    return played;
  }

  /** Sends a recorded request with our ids in it, and learns the ids that our gateway chooses. */
  play(transaction: RecordedTransaction): { actions: ActionRequest[]; result: TransactionResult } {
    const { request } = transaction;
    const recorded = commandsOf(transaction);
    for (const { kind, askedName = '' } of recorded) if (kind === 'add') this.names.delete(askedName.toLowerCase());
    const ourId = (id: TerminationId): TerminationId => this.names.get(terminationName(id).toLowerCase()) ?? id;
    const actions = transaction.actions.map(({ contextId, context, commands, contextAudit }) => ({
      contextId: this.contexts.get(contextId) ?? contextId,
      contextAudit,
      context: context && {
        ...context,
        topology: context.topology?.map((each) => ({ ...each, from: ourId(each.from), to: ourId(each.to) })),
      },
      commands: commands.map((command) => ({
        ...command,
        ...(command.terminations && { terminations: command.terminations.map(ourId) }),
        ...('termination' in command && { termination: ourId(command.termination) }),
      })),
    }));
    const result = this.ask(actions, request!.encoding, request!.message.version);
    const isCreating = ({ kind }: RecordedCommand): boolean => kind === 'add' || kind === 'move';
    const ours = commandsOf({ actions, result }).filter(isCreating);
    for (const [index, theirs] of recorded.filter(isCreating).entries()) {
      const own = ours[index];
      if (!own || own.error !== undefined || theirs.error !== undefined || !theirs.reply) continue;
      if (theirs.askedContext === CHOOSE_CONTEXT) this.contexts.set(theirs.contextId, own.contextId);
      if (hasChoose(theirs.askedName)) this.names.set(theirs.name.toLowerCase(), own.name);
    }
    return { actions, result };
  }

  /** The request and the reply pass through the codecs, as they would on the wire. */
  private ask(actions: ActionRequest[], encoding: Encoding, version: number): TransactionResult {
    const id = ++this.now;
    this.heard = [];
    try {
      const transactions = [{ kind: 'request' as const, id, actions }];
      this.gateway.receive(
        encode({ version, mid: { kind: 'device', name: 'mgc' }, transactions }, encoding),
        CONTROLLER,
        id,
      );
    } catch (error) {
      if (!(error instanceof EncodeError || error instanceof DecodeError)) throw error;
    }
    const segments = this.heard.filter((each): each is TransactionReply => each.kind === 'reply' && each.id === id);
    const error = segments.length === 0 ? { code: ErrorCode.messageSyntax } : segments[0]!.error;
    return error ? { error } : { actions: segments.flatMap((each) => each.actions ?? []) };
  }
}

export function agreementOf(
  { transactions }: RecordedGateway,
  profile: Profile,
  targetNamed: (name: string) => Target,
): Agreement {
  const player = new RecordingPlayer(profile, targetNamed);
  const earlier = earlierContexts(transactions.flatMap(commandsOf));
  for (const [contextId, names] of earlier) player.setUp(contextId, [...names]);
  const agreement: Agreement = {
    compared: 0,
    agreed: 0,
    unanswered: 0,
    executed: 0,
    earlierCalls: earlier.size,
    differences: [],
  };
  const hasRegistration = transactions.some(
    (each) =>
      each.isFromGateway &&
      commandsOf(each).some((command) => {
        const procedure = changeIn(command)?.procedure;
        return procedure && PROCEDURES[procedure].effect === 'registers';
      }),
  );
  for (const transaction of transactions) {
    const { request, actions, result, id } = transaction;
    if (transaction.isFromGateway) {
      for (const command of commandsOf({ actions })) player.follow(command);
    } else if (!request) {
      for (const { kind, error, contextId, name } of commandsOf(transaction))
        if (kind === 'add' && !error) player.setUp(contextId, [name]);
    } else if (result) {
      // Only the answer shows that a request crossed a registration: the capture may be from either end.
      const hasCrossed = hasRegistration && firstError(result)?.code === ErrorCode.notRegistered;
      const ours = hasCrossed ? player.playUnregistered(transaction) : player.play(transaction);
      const difference = differenceOf({ actions, result }, ours, (command) => player.ourIds(command));
      agreement.compared++;
      if (difference === undefined) agreement.agreed++;
      else if (agreement.differences.length < MAX_DIFFERENCES)
        agreement.differences.push({ place: request.place, transactionId: id, difference });
    } else {
      agreement.unanswered++;
      if (!firstError(player.play(transaction).result)) agreement.executed++;
    }
  }
  return agreement;
}
