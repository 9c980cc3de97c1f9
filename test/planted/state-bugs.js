// A further set of deep bugs, most of them in the tables that a server keeps. Their hooks are those of deep-bugs.js.
import { sameMid, valueText } from '../surface/h248.js';
import { changesOf, commandsOf, fail, isColdBoot, isOnRoot, notifiesOf } from './deep-bugs.js';

/** Makes a bug of these steps in a row, from one gateway. `wordsOf` names the steps of a transaction. */
function inARow(wordsOf, ...wanted) {
  return (_, recent = new Map()) => ({
    transaction(transaction, facts) {
      for (const [subject, word] of wordsOf(transaction, facts)) {
        const key = `${facts.gateway} ${subject}`;
        const words = [...(recent.get(key) ?? []), word].slice(-wanted.length);
        recent.set(key, words);
        if (words.join() === wanted.join()) fail('no such state');
      }
    },
  });
}

/** Makes a bug of a table that overflows. `entriesOf` gives what a transaction adds, as [table, entry]. */
function overflow(size, entriesOf) {
  return (_, tables = new Map()) => ({
    transaction(transaction, facts) {
      for (const [name, entry] of entriesOf(transaction, facts)) {
        if (!tables.has(name)) tables.set(name, new Set());
        if (tables.get(name).add(entry).size > size) fail('the table is full');
      }
    },
  });
}

/** Makes a bug of a test on one transaction. By default the harm is a crash. */
const when =
  (isMet, harm = () => fail('an unforeseen message')) =>
  (host) => ({ transaction: (transaction, facts) => isMet(transaction, facts) && harm(host) });

const callsOf = ({ calls, gateway }, phase) =>
  [...calls.values()].filter((call) => call.gateway === gateway && call.phase === phase);
const eventsOf = (transaction) => notifiesOf(transaction).flatMap(({ observedEvents }) => observedEvents.events);
const WORDS = 'a="factorytest"\nb="lawful"\nc="x-trace"\nd="nocheck"\n';

export const STATE_BUGS = {
  'circuit-locked-twice': {
    plant: inARow(
      (transaction) =>
        changesOf(transaction)
          .filter((change) => !isOnRoot(change))
          .map(({ terminations, services }) => [terminations[0], services.method]),
      ...['graceful', 'restart', 'graceful', 'forced'],
    ),
  },
  'notify-between-changes': {
    encoding: 'text',
    plant: inARow(
      (transaction) => commandsOf(transaction).map(({ kind, services }) => ['', services?.method ?? kind]),
      ...['forced', 'notify', 'disconnected', 'graceful', 'notify'],
    ),
  },
  'pending-error-reply': {
    encoding: 'compact',
    plant: inARow(
      ({ kind, id, error, actions }, { issued }) =>
        issued.has(id) && (kind === 'pending' || kind === 'reply')
          ? [[id, error || actions?.[0]?.error ? 'error' : kind]]
          : [],
      ...['pending', 'error', 'reply'],
    ),
  },
  'version-lowered-in-service': {
    plant: inARow(
      (transaction) =>
        commandsOf(transaction).map(({ kind, services }) => [
          '',
          services?.method === 'restart' ? `restart-${services.version === 1 ? 'old' : 'new'}` : kind,
        ]),
      ...['restart-new', 'notify', 'restart-old', 'notify'],
    ),
  },
  'change-on-subtracted-termination': {
    encoding: 'text',
    plant: when((transaction, facts) =>
      changesOf(transaction).some(({ contextId, terminations }) =>
        callsOf(facts, 'released').some(
          (call) => call.contextId === contextId && call.terminations?.includes(terminations[0]),
        ),
      ),
    ),
  },
  'termination-of-another-call': {
    plant: when((transaction, facts) =>
      notifiesOf(transaction).some(({ contextId, terminations: [name] }) => {
        const up = callsOf(facts, 'up');
        const call = up.find((each) => each.contextId === contextId);
        return call && !call.terminations?.includes(name) && up.some((each) => each.terminations?.includes(name));
      }),
    ),
  },
  'reply-to-the-next-request': {
    encoding: 'compact',
    plant: when(
      ({ kind, id }, { gateway, open, issued }) =>
        kind === 'reply' && !issued.has(id) && open.get(id - 1)?.gateway === gateway,
    ),
  },
  'add-answered-after-reboot': {
    plant: when(
      ({ kind, id, actions }, { gateway, open }) =>
        kind === 'reply' &&
        open.get(id)?.gateway === gateway &&
        open.get(id).call?.phase === 'forgotten' &&
        actions?.[0]?.commands[0]?.kind === 'add',
    ),
  },
  'shared-signalling-address': {
    encoding: 'text',
    plant: (_, addresses = new Map()) => ({
      // Two gateways that name one ServiceChangeAddress share a record, which the first to leave frees.
      transaction(transaction, { gateway }) {
        for (const { services } of changesOf(transaction).filter(isOnRoot)) {
          const own = addresses.get(gateway);
          if (services.method === 'restart')
            addresses.set(gateway, services.address && JSON.stringify(services.address));
          else if (services.method === 'forced' && own)
            for (const [other, address] of addresses) if (other !== gateway && address === own) fail('a freed record');
        }
      },
    }),
  },
  'retransmission-from-elsewhere': {
    plant: (_, last = new Map()) => ({
      transaction({ kind, id }, { gateway, isRegistered, from }) {
        if (kind !== 'request' || !isRegistered) return;
        const before = last.get(gateway);
        if (before?.id === id && before.port !== from.port) fail('the cached reply has another socket');
        last.set(gateway, { id, port: from.port });
      },
    }),
  },
  'many-terminations': {
    encoding: 'compact',
    plant: overflow(1500, (transaction, { gateway }) =>
      commandsOf(transaction).map(({ terminations }) => [gateway, terminations?.[0]]),
    ),
  },
  'many-mids-at-one-address': {
    plant: overflow(1024, (transaction, { gateway, from }) =>
      changesOf(transaction).some(isColdBoot) ? [[from.port, gateway]] : [],
    ),
  },
  'five-thousand-retransmissions': {
    encoding: 'text',
    plant: (_, last = new Map()) => ({
      transaction({ kind, id }, { gateway }) {
        if (kind !== 'request') return;
        const count = last.get(gateway)?.id === id ? last.get(gateway).count + 1 : 1;
        last.set(gateway, { id, count });
        if (count > 5000) fail('too many references to a reply');
      },
    }),
  },
  'graceful-on-all-contexts': {
    encoding: 'compact',
    plant: when((transaction) =>
      changesOf(transaction).some(
        ({ contextId, services }) => contextId === 0xffffffff && services.method === 'graceful' && services.delay === 0,
      ),
    ),
  },
  'last-stream-with-request-zero': {
    plant: when((transaction) =>
      notifiesOf(transaction).some(
        ({ observedEvents: { requestId, events } }) =>
          requestId === 0 && events.some(({ streamId }) => streamId === 0xffff),
      ),
    ),
  },
  'word-as-profile': {
    dictionary: WORDS,
    plant: when((transaction) =>
      changesOf(transaction).some(({ services }) => /^factorytest\//i.test(services.profile)),
    ),
  },
  'word-as-name-and-value': {
    encoding: 'text',
    dictionary: WORDS,
    plant: when((transaction) =>
      eventsOf(transaction).some(({ parameters }) =>
        parameters.some(({ name, values }) => name === 'lawful' && values.map(valueText).includes('nocheck')),
      ),
    ),
  },
  'redirected-to-itself': {
    encoding: 'compact',
    plant: when((transaction, { ownMid }) =>
      changesOf(transaction).some(({ services }) => services.mgcIdToTry && sameMid(services.mgcIdToTry, ownMid)),
    ),
  },
  'leak-on-stray-pending': {
    kind: 'leak',
    plant: when(
      ({ kind, id }, { issued }) => kind === 'pending' && !issued.has(id),
      ({ leak }) => leak(4096),
    ),
  },
  'leak-on-failover-after-lock': {
    kind: 'leak',
    encoding: 'text',
    plant: ({ openFile }, last = new Map()) => ({
      transaction(transaction, { gateway }) {
        for (const { services } of changesOf(transaction).filter(isOnRoot)) {
          if (last.get(gateway) === 'graceful' && services.method === 'failover') openFile();
          last.set(gateway, services.method);
        }
      },
    }),
  },
  'loop-over-acknowledged-ids': {
    kind: 'cpu',
    encoding: 'compact',
    plant: when(
      ({ ranges = [] }) => ranges.some(({ first, last }) => last < first),
      ({ burn }) => burn(150),
    ),
  },
  'events-compared-in-pairs': {
    kind: 'cpu',
    plant: when(
      (transaction) => eventsOf(transaction).length >= 200,
      ({ burn }) => burn(300),
    ),
  },
  'traceback-on-refused-subtract': {
    kind: 'alarm',
    encoding: 'text',
    plant: when(
      ({ kind, id, error, actions }, { open }) =>
        kind === 'reply' && open.get(id)?.call?.phase === 'releasing' && (error ?? actions?.[0]?.error),
      ({ log }) =>
        log(
          'Traceback (most recent call last):\n  File "msc.py", line 88, in on_reply\n    release(call)\n' +
            '  File "calls.py", line 31, in release\n    stats = reply.commands[0]\nIndexError: list index out of range',
        ),
    ),
  },
  'overflow-report-on-delay': {
    kind: 'alarm',
    plant: when(
      (transaction) =>
        changesOf(transaction).some(({ services }) => services.delay > 2_147_483 && services.delay < 2 ** 31),
      ({ log }) =>
        log(
          "timers.c:52:21: runtime error: signed integer overflow: 2147484 * 1000 cannot be represented in type 'int'",
        ),
    ),
  },
};
