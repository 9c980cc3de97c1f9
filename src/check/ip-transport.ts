import { streamsOf } from '../h248/model/media.js';
import type { ActionRequest } from '../h248/model/message.js';
import { named } from '../mc/parameters.js';

/** What TS 29.232 table 14.2.41.1 asks for whatever the service, as it is encoded. */
const MANDATORY = [
  ['threegiptra/ipv4trans', 'threegiptra/ipv6trans'],
  ['threegiptra/UDport'],
  ['BCP/BNCChar'],
  ['threegup/mode'],
  ['threegup/upversions'],
  ['threegup/delerrsdu'],
  ['threegup/interface'],
  ['GB/BNCChange', 'GB/*'],
  ['g/cause', 'g/*'],
];

/** What a Prepare IP Transport request leaves out, if anything. */
export function ipTransportFault(actions: ActionRequest[]): string | undefined {
  const items = actions
    .flatMap(({ commands }) => commands.flatMap((command) => (command.kind === 'add' ? command.descriptors : [])))
    .flatMap((descriptor): { name: string }[] => {
      if (descriptor?.kind === 'events') return descriptor.events;
      if (descriptor?.kind !== 'media') return [];
      const { localControl, local = [] } = streamsOf(descriptor)[0] ?? {};
      return [descriptor.terminationState?.properties ?? [], localControl?.properties ?? [], ...local].flat();
    });
  const missing = MANDATORY.filter((names) => !names.some((name) => named(items, name))).map(([name]) => name);
  return missing.length > 0 ? `the request has no ${missing.join(', ')}` : undefined;
}
