// The fields of the ASN.1 module, read from its description and not through the mutators' own view of it.
import { message } from '../surface/h248.js';

const bodyOf = (type) => (type.form === 'embedded' ? type.record() : type);

/** Calls `visit` with each field of a part, named `Record.kind.key`, and the kind that the field belongs to. */
function eachField(part, name, kind, visit) {
  if (part.form === 'field') visit(`${name}.${part.key}`, part.key, part.type, kind);
  if (part.form === 'variant') eachField(part.part, `${name}.${part.kind}`, part.kind, visit);
  if (part.form === 'legacy') eachField(part.part, name, kind, visit);
  for (const option of part.alternatives ?? []) eachField(option, name, kind, visit);
  for (const key of part.textOnly ?? []) visit(`${name}.${key}`, key, { form: 'textOnly' }, kind);
  for (const [index, member] of (part.members ?? []).entries()) {
    // A CHOICE of kinds may be the first member, and the rest then belong to each of its kinds.
    const kinds = index > 0 ? (part.members[0].part.alternatives ?? []).flatMap((each) => each.kind ?? []) : [];
    if (kinds.length === 0) eachField(member.part, name, kind, visit);
    for (const each of kinds) eachField(member.part, `${name}.${each}`, each, visit);
  }
}

const fieldsByRecord = new Map();

function collect(type) {
  if (type.form === 'list') return collect(type.element);
  const record = bodyOf(type);
  if (record.form !== 'record' || fieldsByRecord.has(record)) return;
  const fields = [];
  fieldsByRecord.set(record, fields);
  eachField(record.body, record.name, undefined, (name, key, inner, kind) => {
    if (!fields.some((each) => each.name === name)) fields.push({ name, key, type: inner, kind });
    collect(inner);
  });
}
collect(message);

export const FIELDS = [...fieldsByRecord.values()].flat();

/** Calls `visit` with each field that a decoded message has, and its value. */
export function eachValue(value, visit, type = message) {
  if (type.form === 'list') return value.slice(0, 8).forEach((each) => eachValue(each, visit, type.element));
  for (const field of fieldsByRecord.get(bodyOf(type)) ?? []) {
    if (value[field.key] === undefined || (field.kind && field.kind !== value.kind)) continue;
    visit(field, value[field.key]);
    eachValue(value[field.key], visit, field.type);
  }
}
