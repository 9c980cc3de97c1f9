import type { Message } from '../h248/model/message.js';

/** The keys and kinds of a value, and the names of its package items: equal for two that offer the same to change. */
export function fieldsOf(value: unknown): string {
  if (Array.isArray(value)) return [...new Set(value.map(fieldsOf))].join();
  if (typeof value !== 'object' || value === null) return '';
  const parts = Object.entries(value)
    .filter(([, part]) => part !== undefined)
    .map(([key, part]) =>
      key === 'kind' || key === 'method' || (key === 'name' && !('wildcards' in value))
        ? String(part)
        : key + fieldsOf(part),
    );
  return `{${parts.join()}}`;
}

/**
 * The first transaction, its first command and that command's descriptors, such as `reply.auditValue.packages`.
 * Unlike `fieldsOf`, it is cheap enough for every case.
 */
export function outlineOf({ transactions }: Message): string {
  const transaction = transactions?.[0];
  if (!transaction || !('actions' in transaction || 'error' in transaction)) return transaction?.kind ?? 'error';
  const command = transaction.actions?.[0]?.commands[0];
  if (!command) return `${transaction.kind}.${transaction.actions ? 'context' : 'error'}`;
  let outline = `${transaction.kind}.${command.kind}`;
  if ('contextTerminations' in command && command.contextTerminations) outline += '.context';
  if ('error' in command && command.error) outline += '.error';
  if ('descriptors' in command) for (const { kind } of command.descriptors ?? []) outline += `.${kind}`;
  return outline;
}
