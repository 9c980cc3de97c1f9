// Changes to the reference MSC Server's handling of calls. Each takes what `addTransit` gives, and the network.
import { body, bytesOf, released, TYPES } from './wire.js';

/** `change(body, cic)` gives what the server sends in place of a message of these types. */
const sending = (wire, names, change) =>
  (wire.filter = ({ from, cic, body: sent }) =>
    from === 'msc' && names.some((name) => TYPES[name] === sent[0]) ? change(sent, cic) : [sent]);

/** Lets `decide(group, mask)` change which circuits the server blocks. */
function blocking({ point }, decide) {
  const setBlocked = point.setBlocked.bind(point);
  point.setBlocked = (group, mask, now) => setBlocked(group, decide(group, mask), now);
}

/** Runs `action` on the calls of a gateway when the server hears that it, or a circuit, is leaving. */
function atDeparture(transit, action) {
  const publish = transit.publish.bind(transit);
  transit.publish = (association, group, now) => {
    publish(association, group, now);
    if (group.busy & ~group.unblocked) for (const call of association.calls.values()) action(call, now);
  };
}

/** Runs `change` on every `nth` call of the server, as soon as it has begun. */
function everyCall(transit, nth, change) {
  const incoming = transit.incoming.bind(transit);
  let count = 0;
  transit.incoming = (leg, iam, now) => (count++ % nth === 0 ? change : incoming)(leg, iam, now, incoming);
}

const cutsAtGraceful = ({ transit }) => atDeparture(transit, (call, now) => call.clear('planted', now));

export const FAULTS = {
  neverBlocks: ({ transit }) => blocking(transit, ({ locallyBlocked }, mask) => mask & locallyBlocked),
  neverUnblocks: ({ transit }) => {
    const lost = new Map();
    blocking(transit, (group, mask) => {
      lost.set(group, (lost.get(group) ?? 0) | (mask & ~group.locallyBlocked));
      return mask | lost.get(group);
    });
  },
  /** One call in 50 is released with no Subtract. */
  leaksContexts: ({ transit }) =>
    everyCall(transit, 50, (leg, iam, now, incoming) => {
      incoming(leg, iam, now);
      const { call } = leg.call;
      call.release = function* () {
        yield* [];
        call.contexts.clear();
        call.seized.length = 0;
      };
    }),
  answersWithNoBearer: ({ transit }) => everyCall(transit, 50, (leg) => transit.point.answer(leg)),
  /** One call in 50 goes out on a circuit that is never added. */
  routesWithNoBearer: ({ transit }) =>
    everyCall(transit, 50, (leg, iam, now, incoming) => {
      incoming(leg, iam, now);
      const { call } = leg.call;
      call.add = function* () {
        yield* [];
        return { id: call.circuit(0) };
      };
      const step = call.step.bind(call);
      call.step = (procedure, { commands }, fault) => step(procedure, { commands: commands.slice(0, 1) }, fault);
    }),
  /** It blocks the circuits that have gone, and still routes calls out on them. */
  usesLostCircuits: ({ transit }) => {
    for (const trunks of transit.byNumber.values()) {
      const [pick, [group]] = [trunks.pick.bind(trunks), trunks.groups];
      trunks.pick = (avoided) => {
        const lost = group.locallyBlocked & ~group.busy & ~avoided(group.address.pcm);
        if (lost === 0) return pick(avoided);
        const timeslot = 31 - Math.clz32(lost);
        return { group, timeslot };
      };
    }
  },
  cutsAtGraceful,
  cutsAtGracefulAsNormal: (parts) => {
    cutsAtGraceful(parts);
    sending(parts.wire, ['REL'], () => [released(16)]);
  },
  /** It lets go of the contexts, and tells its neighbour nothing. */
  keepsAtForced: ({ transit: { point } }) => {
    const release = point.release.bind(point);
    point.release = (leg, cause, now) => (cause === 41 ? (leg.call = undefined) : release(leg, cause, now));
  },
  sendsNoRlc: ({ wire }) => sending(wire, ['RLC'], () => []),
  refusesSome: ({ transit }) => everyCall(transit, 10, (leg, _, now) => transit.point.release(leg, 42, now)),
  neverAnswers: ({ wire }) => sending(wire, ['ANM'], () => []),
};

export const VARIANTS = {
  'CON in place of ACM and ANM': ({ wire }) =>
    sending(wire, ['ACM', 'ANM'], ([type]) => (type === TYPES.ACM ? [] : [body('CON')])),
  'an early ACM, and then CPG': ({ wire }) =>
    sending(wire, ['ACM'], () => [body('ACM', '1214 00'), body('CPG', '02 00'), body('CPG', '01 00')]),
  'options and messages that we do not know': ({ wire }) =>
    sending(wire, ['ANM'], () => [body('ANM', '01 fd03010203 00'), bytesOf('0d 01 00'), bytesOf('0e 01 00')]),
  'a continuity check': ({ wire }) => sending(wire, ['IAM'], (iam) => [iam.with(1, 0x08), body('COT')]),
  'blocking that takes a second': ({ transit: { point }, network }) => {
    const setBlocked = point.setBlocked.bind(point);
    point.setBlocked = (group, mask, now) =>
      network.at(now + (now > 1000 ? 1000 : 0), (at) => setBlocked(group, mask, at));
  },
  'RLC before the Subtract': ({ transit }) => {
    const ended = transit.ended.bind(transit);
    transit.ended = (call, leg, how, message, now) => {
      if (how === 'released') transit.point.release(leg, 16, now);
      ended(call, leg, how, message, now);
    };
  },
};
