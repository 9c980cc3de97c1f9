// The encoders keep no track of where they are, which would slow every message. So a fault's place is found afterwards.

/** Each lies in an item of the one before. */
const LISTS = ['transactions', 'actions', 'commands', 'descriptors'];

/**
 * The innermost item that is known to hold the fault, like `transactions[0].actions[2]`, or '' for none. The fault shows
 * when that item is alone in its list, and not when the list is empty.
 */
export function faultPath(part: unknown, hasFault: (part: unknown) => boolean, [key, ...inner] = LISTS): string {
  const list = key && (part as Record<string, unknown> | null | undefined)?.[key];
  if (!Array.isArray(list)) return '';
  const hasFaultWith = (items: unknown[]): boolean => hasFault({ ...(part as object), [key!]: items });
  const index = hasFaultWith([]) ? -1 : list.findIndex((item) => hasFaultWith([item]));
  if (index < 0) return '';
  const rest = faultPath(list[index], (item) => hasFaultWith([item]), inner);
  return `${key}[${index}]${rest && `.${rest}`}`;
}
