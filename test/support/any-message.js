// Any message that both encodings can carry, in the form in which the decoders give it.
import fc from 'fast-check';
import {
  AUDIT_TOKENS,
  BUFFER_CONTROLS,
  COMPLETION_REASONS,
  MODEM_TYPES,
  MUX_TYPES,
  RELATIONS,
  SERVICE_CHANGE_METHODS,
  SERVICE_STATES,
  SIGNAL_TYPES,
  STREAM_MODES,
  TOPOLOGY_DIRECTIONS,
  TOPOLOGY_EXTENSIONS,
} from '../surface/h248.js';

const { oneof, constant, constantFrom } = fc;
const pick = (values) => constantFrom(...values);
const upTo = (max) => fc.integer({ min: 0, max });
const some = (item, maxLength = 3) => fc.array(item, { minLength: 1, maxLength });
const any = (item) => fc.array(item, { maxLength: 2 });
const matching = (pattern) => fc.stringMatching(pattern);
const merged = (...parts) => fc.tuple(...parts).map((all) => Object.assign({}, ...all));
const object = (required, optional = {}) =>
  fc.record({ ...required, ...optional }, { requiredKeys: Object.keys(required), noNullPrototype: true });
const nonEmpty = (optional) => object({}, optional).filter((value) => Object.keys(value).length > 0);
const kind = (name, body) => merged(constant({ kind: name }), body);
const hex = (min, max) =>
  fc.uint8Array({ minLength: min, maxLength: max }).map((bytes) => Buffer.from(bytes).toString('hex'));

const [uint16, uint32, twoDigits, yes] = [upTo(0xffff), upTo(0xffffffff), upTo(99), constant(true)];
const quotable = matching(/^[ !#-~]{0,20}$/);
const timeStamp = object({ date: matching(/^\d{8}$/), time: matching(/^\d{8}$/) });
const error = object({ code: upTo(9999) }, { text: quotable });

const mid = oneof(
  kind('ip4', object({ address: fc.ipV4() }, { port: uint16 })),
  kind(
    'ip6',
    object(
      { address: constantFrom('::', '::1', '2001:db8::a', '1:0:0:2::3', 'fe80::', '1:2:3:4:5:6:7:8') },
      { port: uint16 },
    ),
  ),
  kind('domain', object({ name: matching(/^[a-z][a-z\d.-]{0,20}$/) }, { port: uint16 })),
  kind('device', object({ name: oneof(matching(/^[A-Za-z][\w/]{0,20}$/), constantFrom('MTP', 'T', 'Error')) })),
  kind('mtp', object({ address: hex(2, 4) })),
);

const termination = oneof(
  constantFrom('ROOT', '$', '*', 'TDM_*', 'Ephemeral_*'),
  upTo(2 ** 29 - 1).map((number) => `Ephemeral_${number}`),
  fc
    .tuple(upTo(2 ** 24 - 1), oneof(upTo(31), constantFrom('*', '$')))
    .map(([pcm, timeslot]) => `TDM_${pcm}/${timeslot}`),
);
const terminations = some(termination, 2);

const integer = fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n).map(String);
const octets = hex(1, 20).map((digits) => digits.toUpperCase());
const named = (name, value) =>
  merged(
    constant({ name }),
    oneof(
      object({ values: fc.array(value, { maxLength: 1 }) }),
      object({ values: some(value), sublist: fc.boolean() }),
      object({ values: fc.tuple(value, value), range: yes }),
      object({ values: some(value, 1), relation: pick(RELATIONS) }),
    ),
  );
const property = oneof(
  named('tdmc/ec', constantFrom('on', 'off')),
  named('tdmc/gain', integer),
  named('BCP/BNCChar', constantFrom('Aal2', 'IP/RTP', 'TDM', '77')),
  named('threegup/initdir', constantFrom('in', 'out')),
  named('annexc/ACodec', octets),
  named('ipdc/realm', object({ quoted: quotable })),
);
const sdpLine = (name) => object({ name, values: some(matching(/^[ -~]{0,20}$/), 1) });
const groups = any(
  fc
    .tuple(sdpLine(constant('v')), any(oneof(sdpLine(pick('ocmat')), property)))
    .map(([first, rest]) => [first, ...rest]),
);
const statisticName = constantFrom('nt/dur', 'tdmc/os', 'rtp/ps');
const statistics = some(object({ name: statisticName }, { values: some(integer) }));

const mediaOf = (state, parms) =>
  merged(
    object({}, { terminationState: state }),
    oneof(
      constant({}),
      object({ stream: nonEmpty(parms) }),
      object({ streams: some(object({ id: uint16 }, parms), 2) }),
    ),
  );
const media = mediaOf(
  object(
    { properties: any(property) },
    { eventBufferControl: pick(BUFFER_CONTROLS), serviceState: pick(SERVICE_STATES) },
  ),
  {
    localControl: object(
      { properties: any(property) },
      { mode: pick(STREAM_MODES), reserveValue: fc.boolean(), reserveGroup: fc.boolean() },
    ),
    local: groups,
    remote: groups,
    statistics,
  },
);

const withParameters = (name, ...parameters) =>
  object(
    { name: constant(name), parameters: parameters.length ? any(oneof(...parameters)) : constant([]) },
    { streamId: uint16 },
  );
const signal = merged(
  oneof(
    withParameters('cg/rt'),
    withParameters('BT/BIT', named('BIT', octets)),
    withParameters('an/apf', named('di', constantFrom('ext', 'both')), named('an', integer)),
  ),
  object(
    {},
    {
      type: pick(SIGNAL_TYPES),
      duration: uint16,
      notifyCompletion: fc.subarray([...COMPLETION_REASONS], { minLength: 1 }),
      keepActive: yes,
      direction: constantFrom('internal', 'external', 'both'),
      requestId: uint32,
      intersignalDelay: uint16,
    },
  ),
);
const signals = any(
  oneof(kind('signal', signal), kind('signalList', object({ id: uint16, signals: some(signal, 2) }))),
);

const mapName = hex(2, 2).map((digits) => `x${digits}`);
const mapValue = object(
  { body: matching(/^\([0-9x|]{1,12}\)$/) },
  { startTimer: twoDigits, shortTimer: twoDigits, longTimer: twoDigits, durationTimer: twoDigits },
);
const event = oneof(
  withParameters('GB/BNCChange', named('Type', constantFrom('Est', 'Cut'))),
  withParameters('g/sc', named('SigID', constantFrom('cg/rt', 'an/apf')), named('Meth', constantFrom('TO', 'NC'))),
  withParameters('dd/std', named('tl', constantFrom('*', 'd5'))),
  withParameters('x8001/x0002'),
);
function events(depth) {
  const embedded = depth < 2 ? { signals, events: events(depth + 1) } : { signals };
  const actions = nonEmpty({
    ...(depth === 0 ? embedded : { signals }),
    keepActive: yes,
    digitMap: oneof(object({ name: mapName }), object({ value: mapValue })),
    notifyBehaviour: oneof(
      constant({ kind: 'immediate' }),
      constant({ kind: 'never' }),
      kind('regulated', object({}, embedded)),
    ),
    resetEvents: yes,
  });
  return oneof(
    constant({ events: [] }),
    object({ requestId: uint32, events: some(merged(event, object({}, { actions })), 2) }),
  );
}
const observedEvents = object({ requestId: uint32, events: some(merged(event, object({}, { timeStamp }))) });

const audited = property.chain((selector) => constantFrom({ name: selector.name }, { name: selector.name, selector }));
const auditedGroup = object({ properties: any(object({ name: constantFrom('c', 'm', 'annexc/ACodec') })) });
const auditedSignal = object({ name: constant('cg/rt') }, { streamId: uint16, requestId: uint32 });
const packageItem = object({ name: constantFrom('g', 'threegup', 'x8001'), version: twoDigits });
const auditItem = oneof(
  kind(
    'media',
    mediaOf(
      object(
        { properties: any(audited) },
        { eventBufferControl: yes, serviceState: yes, selectServiceState: pick(SERVICE_STATES) },
      ),
      {
        localControl: object(
          {},
          {
            mode: yes,
            reserveValue: yes,
            reserveGroup: yes,
            properties: some(audited),
            selectMode: pick(STREAM_MODES),
          },
        ),
        local: auditedGroup,
        remote: auditedGroup,
        statistic: statisticName,
      },
    ),
  ),
  kind('events', object({ name: constant('g/cause') }, { requestId: uint32, streamId: uint16 })),
  kind('eventBuffer', object({ name: constant('g/*') }, { streamId: uint16 })),
  kind(
    'signals',
    oneof(object({ signal: auditedSignal }), object({ list: object({ id: uint16 }, { signal: auditedSignal }) })),
  ),
  kind('digitMap', object({ name: mapName })),
  kind('statistics', object({ name: statisticName })),
  kind('packages', packageItem),
);
const auditParts = { tokens: fc.subarray([...AUDIT_TOKENS], { minLength: 1 }), items: some(auditItem) };
const audit = object({}, auditParts);

const descriptor = oneof(
  kind('media', media),
  kind('modem', object({ types: some(pick(MODEM_TYPES)), properties: any(property) })),
  kind('mux', object({ type: pick(MUX_TYPES), terminations })),
  kind('events', events(0)),
  kind('eventBuffer', object({ events: any(event) })),
  kind('signals', object({ signals })),
  kind('digitMap', nonEmpty({ name: mapName, value: mapValue })),
  kind('statistics', object({ statistics })),
);
const emptyDescriptors = kind(
  'audit',
  object({
    tokens: fc.subarray(['mux', 'modem', 'media', 'digitMap', 'statistics', 'observedEvents', 'packages'], {
      minLength: 1,
    }),
  }),
);
const replyDescriptors = fc
  .tuple(
    some(
      oneof(
        descriptor,
        descriptor,
        kind('error', error),
        kind('observedEvents', observedEvents),
        kind('packages', object({ packages: some(packageItem) })),
      ),
    ),
    fc.array(emptyDescriptors, { maxLength: 1 }),
  )
  .map((lists) => lists.flat());

const serviceResult = {
  mgcIdToTry: mid,
  address: oneof(mid, kind('port', object({ port: uint16 }))),
  version: twoDigits,
  profile: matching(/^[a-z]{1,12}\/\d\d?$/),
  timeStamp,
};
const services = object(
  { method: pick(SERVICE_CHANGE_METHODS), reason: some(object({ quoted: quotable }), 1) },
  { ...serviceResult, delay: uint32, info: nonEmpty(auditParts), incomplete: yes },
);
const auditKind = constantFrom('auditValue', 'auditCapability');
const command = merged(
  oneof(
    object({
      kind: constantFrom('add', 'move', 'modify'),
      terminations,
      descriptors: any(oneof(descriptor, descriptor, kind('audit', audit))),
    }),
    kind('subtract', object({ terminations }, { audit })),
    object({ kind: auditKind, termination, audit }),
    object({ kind: auditKind, terminations, audit }).map((listed) => ({
      ...listed,
      termination: listed.terminations[0],
    })),
    kind('notify', object({ terminations, observedEvents }, { error })),
    kind('serviceChange', object({ terminations, services })),
  ),
  object({}, { optional: yes, wildcardReturn: yes }),
);
const commandReply = oneof(
  object({ kind: constantFrom('add', 'move', 'modify', 'subtract'), terminations }, { descriptors: replyDescriptors }),
  merged(
    object({ kind: auditKind }),
    oneof(
      object({ contextTerminations: terminations }),
      object({ error }),
      object({ termination, descriptors: oneof(constant([]), replyDescriptors) }),
      object({ terminations, descriptors: replyDescriptors }),
    ),
  ),
  kind('notify', object({ terminations }, { error })),
  kind(
    'serviceChange',
    merged(object({ terminations }), oneof(object({ error }), object({ services: object({}, serviceResult) }))),
  ),
);

const context = nonEmpty({
  priority: upTo(15),
  emergency: fc.boolean(),
  topology: some(
    object(
      { from: termination, to: termination, direction: pick(TOPOLOGY_DIRECTIONS) },
      { streamId: uint16, extension: pick(TOPOLOGY_EXTENSIONS) },
    ),
  ),
  ieps: fc.boolean(),
  properties: some(property),
  contextList: some(uint32),
});
const contextAudit = object(
  {},
  {
    topology: yes,
    emergency: yes,
    priority: yes,
    ieps: yes,
    properties: some(audited),
    selectPriority: upTo(15),
    selectEmergency: fc.boolean(),
    selectIeps: fc.boolean(),
    selectLogic: object({ kind: constantFrom('and', 'or') }),
  },
);

const id = object({ id: uint32 });
const segment = object({ segmentNumber: uint16 }, { segmentationComplete: yes });
const request = kind(
  'request',
  merged(
    id,
    object({ actions: some(object({ contextId: uint32, commands: some(command, 2) }, { context, contextAudit }), 2) }),
  ),
);
const result = oneof(object({ error }), {
  weight: 4,
  arbitrary: object({
    actions: some(object({ contextId: uint32, commands: any(commandReply) }, { context, error }), 2),
  }),
});
const transaction = oneof(
  { weight: 4, arbitrary: request },
  {
    weight: 4,
    arbitrary: kind('reply', merged(id, result, object({}, { immAckRequired: yes }), oneof(constant({}), segment))),
  },
  kind('pending', id),
  kind('ack', object({ ranges: some(object({ first: uint32 }, { last: uint32 })) })),
  kind('segmentReply', merged(id, segment)),
);

export const anyMessage = merged(
  object(
    { version: fc.integer({ min: 1, max: 3 }), mid },
    { authentication: object({ securityParmIndex: hex(4, 4), sequenceNumber: hex(4, 4), data: hex(12, 32) }) },
  ),
  oneof(object({ error }), { weight: 12, arbitrary: object({ transactions: some(transaction, 2) }) }),
);

/** The bytes with a few of them changed, removed, repeated or cut off. */
export const damaged = (bytes) =>
  some(
    fc.tuple(
      fc.nat(),
      constantFrom('set', 'remove', 'repeat', 'cut'),
      oneof(upTo(255), pick([...Buffer.from('\0\x80\x81{},="')])),
    ),
  ).map((edits) =>
    edits.reduce((current, [place, edit, octet]) => {
      const at = place % (current.length + 1);
      const rest = {
        set: [Buffer.of(octet), current.subarray(at + 1)],
        remove: [current.subarray(at + 1 + (octet % 4))],
        repeat: [current.subarray(Math.max(0, at - octet))],
        cut: [],
      };
      return Buffer.concat([current.subarray(0, at), ...rest[edit]]);
    }, bytes),
  );
