import { CODECS } from '../surface/h248.js';
import { receive, Requester, Responder, Sender } from '../surface/transaction.js';
import { fromText } from '../support/messages.js';
import { midAt } from '../support/virtual-network.js';

/** Answers each Subtract with its termination. */
export const echo = ({ actions }) => ({
  actions: actions.map(({ contextId, commands }) => ({
    contextId,
    commands: commands.map(({ kind, terminations }) => ({ kind, terminations })),
  })),
});

/** A bare transaction layer in both roles. */
export function addNode(network, address, { settings, lastId = 0, encoding = 'compact', version = 2 } = {}) {
  const layer = network.layer(settings);
  const sender = new Sender(midAt(address), network.link(address), lastId);
  const requester = new Requester(layer);
  const responders = new Map();
  const executor = {
    execute(request, now) {
      node.executed.push(request);
      node.execute(request, now);
    },
  };
  const node = {
    layer,
    sender,
    executed: [],
    execute: (request, now) => request.respond(echo(request), now),
    receive: (bytes, from, now) => receive(node, bytes, from, now),
    codecFor: (received) => received,
    requesterFor: () => requester,
    responderFor(mid) {
      const key = JSON.stringify(mid);
      if (!responders.has(key)) responders.set(key, new Responder(layer, executor));
      return responders.get(key);
    },
    /** Gives an object that fills in as the request goes on. */
    request(peer, actions = 'C=-{S=TDM_1/1}') {
      const fate = { retransmissions: 0, outcomes: [] };
      const codec = CODECS[encoding];
      const listener = {
        retransmitted: () => fate.retransmissions++,
        replied: (result, _, at) => fate.outcomes.push({ result, at }),
        timedOut: (at) => fate.outcomes.push({ timedOut: true, at }),
      };
      requester.send(
        { sender, peer, codec, version },
        codec.encodeActions(fromText(`!/3 a T=1{${actions}}`).transactions[0].actions),
        listener,
        network.now,
      );
      return fate;
    },
  };
  return network.attach(address, node);
}
