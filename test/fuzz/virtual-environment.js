// A fuzz run in memory and in virtual time, against the reference MSC Server with a fault of the test's choosing.
import {
  Campaign,
  CaseSource,
  Coverage,
  Faults,
  fitForFuzzing,
  reproduce,
  SessionRunner,
  SessionWorker,
} from '../surface/fuzz.js';
import { alarmsIn } from '../surface/target.js';
import { decode, formatMid } from '../surface/h248.js';
import { DEFAULT_MSC_SETTINGS, MscServer, offerCalls } from '../surface/msc.js';
import { midAt as provisionedMid, provisionOf } from '../surface/profile.js';
import { FuzzTotals } from '../surface/results.js';
import { seededRandom } from '../surface/support.js';
import { DEFAULT_SETTINGS, NO_METER, TransactionLayer } from '../surface/transaction.js';
import { local, midAt, VirtualNetwork } from '../support/virtual-network.js';
import { planOf, TARGET } from '../support/virtual-run.js';

export function decoded(bytes) {
  try {
    return decode(bytes);
  } catch {
    return undefined;
  }
}

/** One life of the target. It serves one message at a time from a bounded queue. */
class Life {
  /** Milliseconds for each message. */
  cost = 0.1;
  isHung = false;
  death = undefined;
  overflows = 0;
  alarms = [];
  /** What the process uses, if it is watched. */
  usage = { rssBytes: 5e7, cpuMs: 0, descriptors: 10 };
  #busyUntil = 0;
  #queued = 0;

  constructor(network, { bug, queue = 1000, cost, callRate = 0, msc }) {
    const link = network.link(TARGET);
    const send = (bytes, to) => this.death || this.isHung || link.send(bytes, to);
    const settings = { ...DEFAULT_SETTINGS, limits: { ...DEFAULT_SETTINGS.limits, replyCache: 1 << 22 } };
    this.layer = new TransactionLayer(settings, network.random, { note() {} });
    this.server = new MscServer(this.layer, midAt(TARGET), { send }, { ...DEFAULT_MSC_SETTINGS, ...msc });
    offerCalls(this.server, callRate, { call: 1 }, [network.now, Infinity]);
    Object.assign(this, { network, queue, cost: cost ?? this.cost });
    this.inspect = bug?.(this);
  }

  crash(output = '') {
    this.death ??= 'it crashed';
    this.log(output);
  }

  log(output) {
    this.output = output;
    this.alarms.push(...alarmsIn(output, {}));
  }

  burn(duration) {
    this.usage.cpuMs += duration;
    this.stall(duration);
  }

  /** Nothing is served for this long. */
  stall(duration) {
    this.#busyUntil = Math.max(this.#busyUntil, this.network.now) + duration;
  }

  receive(bytes, from) {
    if (this.#queued === this.queue) return void this.overflows++;
    this.#queued++;
    this.burn(this.cost);
    this.network.at(this.#busyUntil, (now) => {
      this.#queued--;
      if (this.death || this.isHung) return;
      const message = this.inspect && decoded(bytes);
      const seen = { bytes, from, message, mid: message && formatMid(message.mid), now };
      if (this.inspect?.(seen) !== 'drop' && !this.death && !this.isHung) this.server.receive(bytes, from, now);
    });
  }
}

/**
 * `bug` is called with each new life, and gives a function that sees each message before the server does.
 * With `canRestart` the target is a watched process. Without, only H.248 tells how it is.
 * With `isWatched` its resources are sampled too.
 */
export function virtualEnvironment({
  profile = {},
  network: conditions,
  canRestart = false,
  isWatched = false,
  firstPort = 40_000,
  ...behaviour
} = {}) {
  const network = new VirtualNetwork({ delay: 0.05, ...conditions });
  network.sent = undefined;
  const plan = {
    ...fitForFuzzing({ ...planOf(profile), target: undefined, secondaries: [] }),
    target: TARGET,
    transport: 'udp',
  };
  let port = firstPort;
  const env = {
    network,
    plan,
    life: new Life(network, behaviour),
    signal: new AbortController().signal,
    epochOffset: 0,
    now: () => network.now,
    run: async (turn) => network.run(turn),
    async open(number, create) {
      const address = local((port = port === 65_000 ? firstPort : port + 1));
      const { send } = network.link(address);
      const wire = { local: address, send, isUp: () => true, close: () => network.listen(address, undefined) };
      network.attach(address, create(provisionedMid(provisionOf(plan, number), address), wire));
    },
    target: {
      canRestart,
      get death() {
        return canRestart ? env.life.death : undefined;
      },
      get alarms() {
        return canRestart || isWatched ? env.life.alarms : [];
      },
      isSanitized: false,
      sample: () => (isWatched ? { ...env.life.usage } : undefined),
      watch: () => void (env.life.alarms.length = 0),
      investigate() {},
      verify: async () => {},
      output: async () => env.life.output ?? '',
      async restart() {
        env.life.crash();
        network.runFor(20);
        env.life = new Life(network, behaviour);
      },
    },
  };
  network.listen(TARGET, (bytes, from) => env.life.receive(bytes, from));
  network.drive({ advance: (now) => env.life.layer.advance(now) });
  return env;
}

/** Requests and results are cloned, as they would be between threads. */
function sessionsIn(env, seed, state) {
  const worker = new SessionWorker(env, env.plan, seededRandom(seed), state);
  const run = async (request) => structuredClone(await worker.run(structuredClone(request)));
  return new SessionRunner(env, env.plan, { run }, () => state && state.coverage.counters.restarts++);
}

/** Returns the run's figures, with `findings` as they came from triage and `ending` if it ended early. */
export async function fuzzIn(env, { shard, seeds = [], known, dictionary } = {}) {
  const source = new CaseSource(env.plan, seeds, shard, dictionary);
  const coverage = new Coverage(source.mutator.systematicCount);
  const findings = [];
  const duplicates = [];
  let starts = 0;
  const observer = { meter: NO_METER, started: () => starts++, turn() {} };
  const ending = await new Campaign(
    sessionsIn(env, 1, { source, coverage, observer }),
    {
      failed() {},
      excused: (kind, warning) => coverage.warn(kind, () => warning),
      found: (finding, signature, isKnown) => findings.push({ ...finding, signature, isKnown }),
      foundAgain: (signature) => duplicates.push(signature),
    },
    new Faults(known),
  ).run();
  const totals = new FuzzTotals();
  totals.addInterval(coverage.take(true));
  return { ...totals.figures([]), findings, duplicates, ending, starts };
}

export const replayIn = (env, finding, seed = 2) =>
  reproduce(sessionsIn(env, seed), finding, finding.linger, finding.failure.resource);

/** The commands of a message's requests, or of its replies. */
export const commandsOf = (message, kind = 'request') =>
  (message?.transactions ?? [])
    .filter((transaction) => transaction.kind === kind)
    .flatMap(({ actions = [] }) => actions.flatMap(({ commands }) => commands));
