// Joins protocol nodes in memory, under a clock that jumps from one deadline to the next.
import { DEFAULT_MSC_SETTINGS, MscServer } from '../surface/msc.js';
import { formatAddress, seededRandom } from '../surface/support.js';
import { DEFAULT_SETTINGS, timerFor, TimerQueue, TransactionLayer } from '../surface/transaction.js';

export const local = (port) => ({ ip: '127.0.0.1', port });
export const midAt = ({ ip, port }) => ({ kind: 'ip4', address: ip, port });

export class VirtualNetwork {
  now = 0;
  /** Everything that was sent, lost or not. A long test sets it to undefined. */
  sent = [];
  notices = [];
  /** A function of the datagram and the time, for the time of its arrival. */
  hold = (_, at) => at;
  #timers = new TimerQueue();
  #due = new Map();
  #receivers = new Map();
  #layers = [];

  constructor({ seed = 1, loss = 0, duplication = 0, delay = 1, jitter = 0 } = {}) {
    Object.assign(this, { random: seededRandom(seed), loss, duplication, delay, jitter });
  }

  /** Actions for the same time run in the order in which they were given. */
  at(time, action) {
    if (this.#due.has(time)) return void this.#due.get(time).push(action);
    const actions = [action];
    this.#due.set(time, actions);
    const runAll = (now) => this.#due.delete(time) && actions.forEach((each) => each(now));
    this.#timers.schedule(timerFor(runAll), time);
  }

  link(from) {
    const send = (view, to) => {
      const datagram = { at: this.now, from, to, bytes: Buffer.from(view) };
      this.sent?.push(datagram);
      for (let copies = this.random() < this.duplication ? 2 : 1; copies > 0; copies--) {
        if (this.random() < this.loss) continue;
        const arrival = this.hold(datagram, this.now + this.delay + this.random() * this.jitter);
        this.at(arrival, (now) => this.#receivers.get(formatAddress(to))?.(datagram.bytes, from, now));
      }
    };
    return { send };
  }

  listen(address, receiver) {
    this.#receivers.set(formatAddress(address), receiver);
  }

  attach(address, node) {
    this.listen(address, (bytes, from, now) => node.receive(bytes, from, now));
    return node;
  }

  /** Has the network run this layer's timers. */
  drive(layer) {
    this.#layers.push(layer);
    return layer;
  }

  layer(settings) {
    const notices = { note: (kind, detail) => this.notices.push({ kind, detail }) };
    return this.drive(new TransactionLayer({ ...DEFAULT_SETTINGS, ...settings }, this.random, notices));
  }

  /** The server gets an `events` list, of everything that it emits. */
  addMsc(address, settings, layerSettings) {
    const server = new MscServer(this.layer(layerSettings), midAt(address), this.link(address), {
      ...DEFAULT_MSC_SETTINGS,
      ...settings,
    });
    const events = [];
    server.listener = (event) => events.push(event);
    return this.attach(address, Object.assign(server, { events }));
  }

  /** Runs until `turn` gives undefined. */
  run(turn) {
    for (;;) {
      this.#timers.expireUntil(this.now);
      const deadline = turn(this.now);
      if (deadline === undefined) return;
      const next = Math.min(
        deadline,
        ...this.#layers.map((layer) => layer.advance(this.now)),
        this.#timers.nextDeadline(),
      );
      this.now = Math.max(this.now, next);
    }
  }

  runFor(duration) {
    const end = this.now + duration;
    this.run((now) => (now < end ? end : undefined));
  }
}
