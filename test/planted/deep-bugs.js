// Bugs that need a call, two parties, several steps, many repeats, two values or a word, or that the server survives.
// Their hook `transaction` also gets what plant.js has followed of the dialogue: `calls` and `open` requests.
import { valueText } from '../surface/h248.js';

export const commandsOf = ({ kind, actions = [] }) =>
  kind === 'request'
    ? actions.flatMap(({ contextId, commands }) => commands.map((each) => ({ contextId, ...each })))
    : [];
export const notifiesOf = (transaction) => commandsOf(transaction).filter(({ kind }) => kind === 'notify');
export const changesOf = (transaction) => commandsOf(transaction).filter(({ kind }) => kind === 'serviceChange');
const reasonOf = ({ services }) => (services.reason?.[0] === undefined ? '' : valueText(services.reason[0]));
export const isOnRoot = ({ terminations }) => terminations[0] === 'ROOT';
export const isColdBoot = (change) =>
  isOnRoot(change) && change.services.method === 'restart' && reasonOf(change) === '901';

export function fail(why) {
  throw new Error(why);
}

/** Makes a bug of a test on a Notify and the call that its request id belongs to. */
const onNotify = (isFatal) => () => ({
  transaction(transaction, { gateway, calls }) {
    for (const notify of notifiesOf(transaction)) {
      const call = calls.get(notify.observedEvents.requestId);
      if (call && isFatal(notify, call, gateway)) fail(`a Notify for a call that is ${call.phase}`);
    }
  },
});

/** Makes a bug of these ServiceChanges in a row from one gateway. Other commands may come between them. */
function afterChanges(...wanted) {
  return (_, recent = new Map()) => ({
    transaction(transaction, { gateway }) {
      for (const change of changesOf(transaction)) {
        const word = `${isOnRoot(change) ? '' : 'circuit-'}${change.services.method}`;
        const words = [...(recent.get(gateway) ?? []), word].slice(-wanted.length);
        recent.set(gateway, words);
        if (words.join() === wanted.join()) fail('no such state');
      }
    },
  });
}

const SECRET_REALM = 'core-east-7';
export const DICTIONARY = '# Words from the manual\nmode="maintenance"\n"diagdump"\ntrace@1="trace\\x2don"\n';

export const DEEP_BUGS = {
  'notify-too-late': {
    encoding: 'compact',
    plant: onNotify(
      ({ contextId, observedEvents }, call, gateway) =>
        call.phase === 'released' &&
        call.gateway === gateway &&
        contextId === call.contextId &&
        observedEvents.events[0]?.name === 'g/cause',
    ),
  },
  'notify-too-early': {
    plant: onNotify((_, call, gateway) => call.phase === 'adding' && call.gateway === gateway && call.requestId > 9),
  },
  'context-off-by-one': {
    encoding: 'text',
    plant: onNotify(
      ({ contextId }, call, gateway) =>
        call.phase === 'up' && call.gateway === gateway && contextId === call.contextId - 1 && contextId > 0,
    ),
  },
  'request-id-off-by-one': {
    plant: () => ({
      transaction(transaction, { gateway, calls }) {
        for (const { contextId, observedEvents } of notifiesOf(transaction)) {
          const call = calls.get(observedEvents.requestId - 1);
          if (call?.phase === 'releasing' && call.gateway === gateway && call.contextId === contextId)
            fail('past the table');
        }
      },
    }),
  },
  'call-across-restart': {
    plant: onNotify(
      ({ contextId }, call, gateway) =>
        call.phase === 'dropped' && call.gateway === gateway && contextId === call.contextId,
    ),
  },
  'context-given-twice': {
    encoding: 'compact',
    plant: () => ({
      // The context of a call that has ended is still in a table, with a pointer to that call.
      transaction({ kind, id, actions }, { gateway, calls, open }) {
        const adding = kind === 'reply' && open.get(id)?.call;
        if (adding?.phase !== 'adding' || adding.gateway !== gateway) return;
        for (const call of calls.values())
          if (
            call.gateway === gateway &&
            call.phase === 'released' &&
            call.contextId === actions?.[0]?.contextId &&
            call.contextId > 2
          )
            fail('the context has a call');
      },
    }),
  },
  'reply-from-another-gateway': {
    plant: () => ({
      transaction({ kind, id }, { gateway, isRegistered, from, open }) {
        const request = kind === 'reply' && isRegistered && open.get(id);
        if (request && request.gateway !== gateway && request.port !== from.port) fail('the call of another gateway');
      },
    }),
  },
  'mid-at-two-addresses': {
    encoding: 'text',
    plant: (_, ports = new Map()) => ({
      // The old address is freed when the gateway moves, but a Forced from there still finds it.
      transaction(transaction, { gateway, from }) {
        for (const change of changesOf(transaction)) {
          const { now, before } = ports.get(gateway) ?? {};
          if (isColdBoot(change)) ports.set(gateway, { now: from.port, before: now });
          else if (change.services.method === 'forced' && from.port === before && before !== now) fail('a freed peer');
        }
      },
    }),
  },
  'four-changes': {
    encoding: 'compact',
    plant: afterChanges('graceful', 'failover', 'circuit-forced', 'disconnected'),
  },
  'six-steps-with-hints': {
    plant(_, stages = new Map()) {
      // A hand-over that goes wrong. Each stage is refused with a code of its own, and any other change ends it.
      const STEPS = ['handOff', 'graceful', 'handOff', 'failover', 'forced', 'disconnected'];
      let code;
      return {
        transaction(transaction, { gateway }) {
          code = undefined;
          for (const change of changesOf(transaction).filter(isOnRoot)) {
            const stage =
              STEPS[stages.get(gateway) ?? 0] === change.services.method ? (stages.get(gateway) ?? 0) + 1 : 0;
            stages.set(gateway, stage);
            if (stage === STEPS.length) fail('the hand-over has no peer');
            if (stage > 1) code = 530 + stage;
          }
        },
        refuses: () => code,
      };
    },
  },
  'two-thousand-pendings': {
    encoding: 'compact',
    plant: (_, counts = new Map()) => ({
      transaction(transaction, { gateway }) {
        if (changesOf(transaction).some(isColdBoot)) counts.delete(gateway);
        if (transaction.kind !== 'pending') return;
        counts.set(gateway, (counts.get(gateway) ?? 0) + 1);
        if (counts.get(gateway) > 2048) fail('the ring of Pendings is full');
      },
    }),
  },
  'delay-with-version': {
    plant: () => ({
      transaction(transaction) {
        for (const { services } of changesOf(transaction))
          if (services.delay === 0xffffffff && services.version === 0) fail('division by the version');
      },
    }),
  },
  'wildcard-with-request-id': {
    encoding: 'text',
    plant: () => ({
      transaction(transaction) {
        for (const { terminations, observedEvents } of notifiesOf(transaction))
          if (terminations[0] === '*' && observedEvents.requestId === 0xffffffff)
            fail('every event of every termination');
      },
    }),
  },
  'word-from-the-manual': {
    dictionary: DICTIONARY,
    plant: () => ({
      transaction: (transaction) =>
        changesOf(transaction).some((each) => reasonOf(each).includes('diagdump')) && fail('no dump file'),
    }),
  },
  'word-from-the-target': {
    realm: SECRET_REALM,
    encoding: 'text',
    plant: () => ({
      transaction(transaction) {
        for (const { observedEvents } of notifiesOf(transaction))
          for (const { parameters } of observedEvents.events)
            if (parameters.some(({ values }) => values.some((each) => valueText(each) === SECRET_REALM)))
              fail('a realm');
      },
    }),
  },
  'logged-exception': {
    kind: 'alarm',
    plant: ({ log }) => ({
      transaction: (transaction) =>
        changesOf(transaction).some(({ services }) => services.timeStamp?.date === '20230230') &&
        log(new RangeError('no such day')),
    }),
  },
  'memory-leak': {
    kind: 'leak',
    encoding: 'compact',
    plant: ({ leak }) => ({
      transaction: (transaction) => changesOf(transaction).some(({ services }) => services.mgcIdToTry) && leak(100_000),
    }),
  },
  'descriptor-leak': {
    kind: 'leak',
    plant: ({ openFile }) => ({
      transaction: (transaction) =>
        changesOf(transaction).some(({ services }) => services.address?.kind === 'domain') && openFile(),
    }),
  },
  'slow-reason': {
    kind: 'cpu',
    encoding: 'text',
    plant: ({ burn }) => ({
      transaction: (transaction) =>
        changesOf(transaction).some((each) => /^901 A{1000}/.test(reasonOf(each))) && burn(80),
    }),
  },
};

/** Follows the server's calls and open requests, as its own tables would. */
export class Dialogue {
  /** By the request id of their events. */
  calls = new Map();
  open = new Map();
  /** The ids of all the server's requests. */
  issued = new Set();
  #gateways = new Map();

  sent(transaction, to) {
    const [command] = commandsOf(transaction);
    if (!command || this.open.has(transaction.id)) return;
    const gateway = this.#gateways.get(to.port);
    const requestId = command.descriptors?.find(({ kind }) => kind === 'events')?.requestId;
    if (command.kind === 'add' && !this.calls.has(requestId))
      this.calls.set(requestId, { gateway, requestId, phase: 'adding' });
    const isIts = (call) => call.gateway === gateway && call.contextId === command.contextId && call.phase === 'up';
    const call = command.kind === 'add' ? this.calls.get(requestId) : [...this.calls.values()].find(isIts);
    if (call && command.kind === 'subtract') call.phase = 'releasing';
    this.issued.add(transaction.id);
    this.open.set(transaction.id, { gateway, port: to.port, call });
  }

  received(transaction, gateway, from) {
    if (changesOf(transaction).some(isColdBoot)) {
      this.#gateways.set(from.port, gateway);
      for (const call of this.calls.values())
        if (call.gateway === gateway) call.phase = call.phase === 'up' ? 'dropped' : 'forgotten';
    }
    const request = transaction.kind === 'reply' && this.open.get(transaction.id);
    if (!request || request.gateway !== gateway) return;
    this.open.delete(transaction.id);
    const { call } = request;
    const { contextId, commands = [] } = transaction.actions?.[0] ?? {};
    const terminations = commands.flatMap((command) => command.terminations ?? []);
    if (call?.phase === 'adding') Object.assign(call, { phase: 'up', contextId, terminations });
    else if (call?.phase === 'releasing') call.phase = 'released';
  }
}
