// Small MSC Servers with one thing changed, in virtual time. Each is the reference server behind a filter, in compact text.
import { CheckGateway } from '../surface/check.js';
import { searchProfile, workerShareOf } from '../surface/load.js';
import { offerCalls } from '../surface/msc.js';
import { seededRandom } from '../surface/support.js';
import { midAt, VirtualNetwork } from '../support/virtual-network.js';
import { addGateways, gatewayAddress, planOf, runRole, environmentOf, TARGET } from '../support/virtual-run.js';

/** The first of the transaction ids that a filter uses for its own requests. */
const OWN_IDS = 2_000_000_000;
export const SILENCE = Symbol('no reply');

/**
 * A server is an object with any of these:
 * - `answer({ body, id, gateway, now })` gives the result of a gateway's request, or SILENCE, or leaves it to the server;
 * - `rewrite(message, { gateway, now })` gives the message or messages, header included, that go out in place of one;
 * - `delay({ message, now })` gives the milliseconds by which a message is late;
 * - `onBoot({ ask, later, gateway })` runs when a gateway's boot has been accepted. `ask` sends it actions;
 * - `msc` and `callRate` set up the reference server.
 */
export function networkWith({ answer, rewrite = (message) => message, delay = () => 0, onBoot, msc, callRate = 0 }) {
  const network = new VirtualNetwork();
  network.sent = undefined;
  const link = network.link(TARGET);
  const send = (message, to) => {
    const about = { gateway: to.port - gatewayAddress(0).port, now: network.now };
    for (const each of [rewrite(message, about)].flat())
      network.at(network.now + delay({ message: each, now: network.now }), () => link.send(Buffer.from(each), to));
  };
  const realLink = network.link;
  network.link = () => ({ send: (bytes, to) => send(Buffer.from(bytes).toString('latin1'), to) });
  const server = network.addMsc(TARGET, { hold: 200, ...msc });
  server.listener = undefined;
  network.link = realLink;
  offerCalls(server, callRate, { call: 1 }, [600, Infinity]);
  const waiting = new Map();
  let lastId = OWN_IDS;
  network.listen(TARGET, (bytes, from, now) => {
    const [, kind, id, body] = /\n([TP])=(\d+){(.*)}$/s.exec(String(bytes)) ?? [];
    const gateway = from.port - gatewayAddress(0).port;
    if (kind === 'P' && id >= OWN_IDS) return waiting.get(Number(id))?.(body);
    const result = kind === 'T' ? answer?.({ body, id, gateway, now }) : undefined;
    if (result === undefined) server.receive(bytes, from, now);
    else if (result !== SILENCE) send(`!/2 [127.0.0.1]:2945\nP=${id}{${result}}`, from);
    if (result !== undefined || kind !== 'T' || !/RE="901"/.test(body)) return;
    const ask = (actions, then) => {
      waiting.set(++lastId, then);
      send(`!/2 [127.0.0.1]:2945\nT=${lastId}{${actions}}`, from);
    };
    onBoot?.({ ask, gateway, later: (wait, action) => network.at(network.now + wait, action) });
  });
  return network;
}

export const NOTIFYING = { gateways: { count: 20 }, mix: { heartbeat: 1 }, stages: [{ rate: 100, duration: '5s' }] };

/** Gives the summary of a run, and its records. `replan` may change the plan. */
export function runAgainst(server, profile = NOTIFYING, { replan = (plan) => plan, prepare, ...options } = {}) {
  const network = networkWith(server);
  const plan = replan(planOf({ encoding: 'compact', ...profile }));
  const workerShare = workerShareOf(plan, 0);
  const records = [];
  const role = addGateways(network, plan, workerShare);
  prepare?.(network);
  const summary = runRole(network, plan, role, { workerShare, keep: (record) => records.push(record), ...options });
  return { ...summary, records };
}

export function searchAgainst(server, profile = NOTIFYING) {
  const capacity = {
    startRate: 50,
    minRate: 25,
    maxRate: 100,
    trial: '2s',
    confirm: '4s',
    precision: '50%',
    recoveryLimit: '10s',
  };
  return runAgainst(
    server,
    { ...profile, capacity },
    { replan: (plan) => ({ ...searchProfile(plan), isSearch: true }) },
  );
}

/** Gives the rows of `check` that did not pass. */
export function checkAgainst(server, profile) {
  const network = networkWith(server);
  const plan = planOf({ encoding: 'compact', ...profile });
  const address = gatewayAddress(0);
  const probe = network.attach(
    address,
    new CheckGateway(plan, midAt(address), network.link(address), environmentOf(network, plan)),
  );
  probe.start(4000, 0);
  network.run((now) => probe.turn(now));
  return probe.rows.filter(({ outcome }) => outcome === 'fail' || outcome === 'inconclusive');
}

export const isNotify = (body) => /{N=/.test(body);
export const replacing = (pattern, text, more) => ({ rewrite: (message) => message.replace(pattern, text), ...more });

/** Makes a call on each gateway every 200 ms. `holdOf` gives the length of the gateway's nth, or Infinity. */
export function calling(holdOf, { release = (context) => `C=${context}{S=*}`, until = 30 } = {}) {
  const onBoot = ({ ask, later, gateway }) => {
    for (let n = 0; n < until; n++)
      later(600 + 200 * n, () =>
        ask('C=${A=$}', (reply) => {
          const [, context] = /^C=(\d+)/.exec(reply) ?? [];
          const hold = holdOf(n, gateway);
          if (context) later(30, () => ask(`C=${context}{A=$}`));
          if (context && hold < Infinity) later(hold, () => ask(release(context)));
        }),
      );
  };
  return { onBoot };
}

/** Sends each gateway these actions a few times, once the load is under way. */
export const asking = (...requests) => ({
  onBoot: ({ ask, later }) =>
    [1500, 2000, 2500].forEach((wait) => later(wait, () => requests.forEach((each) => ask(each)))),
});

/** Ignores this share of the transactions at random, with all their copies. */
export function losing(share, seed) {
  return { answer: ({ id, gateway }) => (seededRandom(seed, gateway, Number(id))() < share ? SILENCE : undefined) };
}
