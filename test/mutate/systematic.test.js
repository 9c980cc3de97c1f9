import t from 'tap';
import { GROUP_LEVELS, GROUPS, Mutator } from '../surface/mutate.js';
import { OTP_MISSING } from '../interop/otp.js';
import { testWithPeer } from '../support/conditions.js';
import { decoded } from '../support/messages.js';
import { eachValue, FIELDS } from './fields.js';
import { decodedByOtp, firstCases, SENDER } from './support.js';

/** What a target that takes 2,000 cases a second sees in 10 seconds. */
const SHORT_RUN = 20_000;
const NOT_IN_TEXT = /nonStandardData|^NonStandard|\.groupId$|^AuditReturnParameter\.audit\.items$/;
/** Text spells these like another value, or in no way that a decoder keeps. */
const SAME_IN_TEXT = ['bothAs3'];

// Thousands of cases are refused, and nobody reads where.
Error.stackTraceLimit = 3;

const share = (items, test) => items.filter(test).length / items.length;

for (const encoding of ['ber', 'compact']) {
  const isText = encoding !== 'ber';
  const cases = firstCases(new Mutator({ encoding, seed: 1 }));
  const wellFormed = cases.filter(({ group }) => GROUP_LEVELS[group] === 3);
  const messages = new Map(wellFormed.map((each) => [each, decoded(each.bytes)]));

  await t.test(`${encoding}: every field of the module is reached`, async (t) => {
    const values = new Map(FIELDS.map((field) => [field, new Set()]));
    for (const message of messages.values())
      if (message) eachValue(message, (field, value) => values.get(field).add(value));
    const wanted = FIELDS.filter(({ name, type }) => (isText ? !NOT_IN_TEXT.test(name) : type.form !== 'textOnly'));
    const lacking = (test) =>
      wanted.filter((field) => !test(field.type, values.get(field), field.name)).map(({ name }) => name);
    const changed = new Set(wellFormed.map(({ field }) => field));

    t.ok(wanted.length > 250, `${wanted.length} fields`);
    t.same(
      lacking((_, seen) => seen.size > 0),
      [],
      'each arrives in a message that decodes',
    );
    t.same(
      lacking(({ form }, _, name) => form === 'record' || changed.has(name)),
      [],
      'each has cases of its own',
    );
    t.same(
      lacking(
        ({ domain }, seen) =>
          domain?.of !== 'enumerated' ||
          domain.names.every((name) => seen.has(name) || (isText && SAME_IN_TEXT.includes(name))),
      ),
      [],
      'with every name of an enumeration',
    );
    t.same(
      lacking(
        ({ domain }, seen, name) =>
          domain?.of !== 'integer' ||
          name === 'Message.version' ||
          (seen.has(0) && seen.has(isText && name.endsWith('code') ? 9999 : domain.max)),
      ),
      [],
      'with both bounds of a number',
    );
    t.same(
      lacking(({ form }, seen) => form !== 'list' || isText || [...seen].some(({ length }) => length === 0)),
      [],
      'with an empty list',
    );
    const early = new Set(cases.slice(0, SHORT_RUN).map(({ field }) => field));
    t.same(
      lacking(({ form }, _, name) => form === 'record' || early.has(name)),
      [],
      'and a short run gets to each',
    );
  });

  await t.test(`${encoding}: a short run has what a target acts on in a request`, async (t) => {
    const requests = cases
      .slice(0, SHORT_RUN)
      .map((each) => messages.get(each))
      .filter((message) => message?.transactions?.[0]?.kind === 'request');
    const seen = new Set();
    for (const message of requests)
      eachValue(message, ({ name }, value) => seen.add(`${name} ${Array.isArray(value) ? value.length : value}`));
    t.same(
      ['LocalControlDescriptor.mode loopback', 'Signal.duration 65535', 'ActionRequest.commands 0'].filter(
        (each) => !seen.has(each),
      ),
      [],
    );
  });

  await t.test(`${encoding}: the cases are broad from the start, and named apart`, async (t) => {
    const start = cases.slice(0, 500);
    const foreign = isText ? 'ber-' : 'text-';
    t.same(
      [...new Set(cases.slice(0, 4000).map(({ group }) => group))].sort(),
      GROUPS.filter((group) => group !== 'framing' && !group.startsWith(foreign)).sort(),
    );
    t.ok(new Set(start.map(({ field }) => field)).size > 100, 'fields');
    t.ok(new Set(start.map(({ name }) => name.split('/')[0])).size >= 6, 'seeds');
    t.ok(new Set(cases.map(({ name }) => name)).size > 0.999 * cases.length, 'names');
    t.same(
      cases.filter(({ name }) => !/^[!-~]{1,1000}$/.test(name)),
      [],
      'which are printable',
    );
  });

  await t.test(`${encoding}: a case is the sender's own, but for what it changes`, async (t) => {
    const wrong = [];
    let checked = 0;
    for (const [{ name }, message] of messages) {
      if (!/^bearer-released\/[^+]*\.events\[0\][^+]*$/.test(name) || name.includes('in-version') || !message) continue;
      const [{ id, actions }] = message.transactions;
      const [{ terminations, observedEvents }] = actions[0].commands;
      const got = [message.mid, message.version, id, actions[0].contextId, terminations[0], observedEvents.requestId];
      const { mid, version, transactionId, contextId, termination, requestId } = SENDER;
      if (JSON.stringify(got) !== JSON.stringify([mid, version, transactionId, contextId, termination, requestId]))
        wrong.push(name);
      checked++;
    }
    t.ok(checked > 100);
    t.same(wrong, []);
  });

  const invalid = cases.filter(({ plainlyInvalid }) => plainlyInvalid);
  t.ok(invalid.length > 100);
  t.same(
    invalid.filter(({ bytes }) => decoded(bytes)).map(({ name }) => name),
    [],
    'we refuse what is plainly invalid',
  );

  await testWithPeer(t, OTP_MISSING, `${encoding}: as OTP megaco's decoder sees them`, async (t) => {
    const sample = wellFormed.slice(0, 4000);
    const verdicts = await decodedByOtp(encoding, [...invalid, ...sample]);
    t.same(
      invalid.filter((_, index) => verdicts[index]).map(({ name }) => name),
      [],
      'it refuses what is plainly invalid',
    );
    const passed = share(verdicts.slice(invalid.length), Boolean);
    t.ok(passed > (isText ? 0.6 : 0.95), `it lets ${passed} of level 3 through`);
  });
}
