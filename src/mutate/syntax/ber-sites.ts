// Makes a site for each BER element of a message, and names it by following its tags through the ASN.1 module.
import { message } from '../../h248/ber/module/message.js';
import { isChoice, type Part, type Type } from '../../h248/ber/notation.js';
import { Tag } from '../../h248/ber/tag.js';
import { siteOf, SiteStage, type Site } from '../site.js';
import { CONSTRUCTED_CHANGES, DEEPEST_NESTING, PRIMITIVE_CHANGES, WRAPPED_CHANGES } from './ber-changes.js';
import { childrenOf, descend, editedElement, elementAt, type Element, type ElementEdit } from './ber-elements.js';

/** An element's place in the module. It has no `node` if it lies inside a leaf. */
interface Meaning {
  readonly field: string;
  readonly owner: string;
  readonly node?: Part | Type | undefined;
  /** The element and all that enclose it are mandatory. */
  readonly isEssential: boolean;
}

const MAX_MEMBERS = 12;
const OUTERMOST_CHANGES = [...CONSTRUCTED_CHANGES, ...DEEPEST_NESTING];

/** Skips the nodes that have no element of their own. */
function resolved(meaning: Meaning): Meaning {
  const { node, owner } = meaning;
  switch (node?.form) {
    case 'field':
      return resolved({ ...meaning, field: `${owner}.${node.key}`, node: node.type });
    case 'variant':
      return resolved({ ...meaning, field: `${owner}.${node.kind}`, owner: `${owner}.${node.kind}`, node: node.part });
    case 'record':
      return resolved({ ...meaning, owner: node.name, node: node.body });
    case 'embedded':
      return resolved({ ...meaning, node: node.record() });
    case 'legacy':
      return resolved({ ...meaning, node: node.part });
    default:
      return meaning;
  }
}

function childMeaning(parent: Meaning, tag: number): Meaning {
  const { node, field, owner } = parent;
  const position = tag & 0x1f;
  if (node?.form === 'list') {
    const element = resolved({ ...parent, field: `${field}[]`, node: node.element });
    // An element that is a CHOICE has the tag of its alternative.
    return isChoice(node.element) ? childMeaning(element, tag) : element;
  }
  const member = node?.form === 'sequence' ? node.members[position] : undefined;
  const part = node?.form === 'choice' ? node.alternatives[position] : member?.part;
  if (!part) return { field: `${field}${tag & Tag.context ? `#${position}` : '[]'}`, owner, isEssential: false };
  const isEssential = parent.isEssential && (member?.absent ?? 'error') === 'error';
  return resolved({ field: `${owner}#${position}`, owner, node: part, isEssential });
}

export function berSites(bytes: Uint8Array): Site[] {
  const sites: Site<ElementEdit>[] = [];

  function visit(element: Element, indexes: number[], meaning: Meaning, isWrapped: boolean): void {
    const { field, isEssential } = meaning;
    const isConstructed = (element.tag & Tag.constructed) !== 0;
    const plain = isConstructed ? CONSTRUCTED_CHANGES : PRIMITIVE_CHANGES;
    const isOutermost = indexes.length === 0 || field === 'Transaction.request';
    sites.push(
      siteOf(SiteStage.syntax, {
        path: `${field}@${[0, ...indexes].join('.')}`,
        field,
        role: `ber ${field} ${isWrapped ? element.tag : ''}`,
        isEssential,
        changes: isWrapped ? WRAPPED_CHANGES : isOutermost ? OUTERMOST_CHANGES : plain,
        apply(draft, edit) {
          const { bytes: octets } = draft;
          draft.bytes = editedElement(octets, descend(octets, indexes), edit);
        },
      }),
    );
    // The MID's inner elements depend on the sender, so they get no sites.
    if (field === 'Message.mid' || isWrapped) return;
    for (const [index, child] of childrenOf(bytes, element).slice(0, MAX_MEMBERS).entries()) {
      const inner = isConstructed ? childMeaning(meaning, child.tag) : { ...meaning, field: `${field}.wrapped` };
      visit(child, [...indexes, index], inner, !isConstructed);
    }
  }

  const root = resolved({ field: 'Message', owner: 'Message', node: message, isEssential: true });
  visit(elementAt(bytes, 0)!, [], root, false);
  return sites;
}
