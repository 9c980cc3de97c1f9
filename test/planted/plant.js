import { CODECS, encodingOf, midKey } from '../surface/h248.js';
import { decoded } from '../support/messages.js';
import { BUGS } from './bugs.js';
import { DEEP_BUGS, Dialogue } from './deep-bugs.js';
import { STATE_BUGS } from './state-bugs.js';

/** The planted server arms events, and makes this many short calls a second. */
export const SETTINGS = { armEvents: true, hold: 200 };
export const CALL_RATE = 20;

/**
 * Puts a bug in front of an MscServer. `admits` runs it on a message, and says whether the server is to get that too.
 * `host` has the harm that a bug can do: `block`, `burn`, `leak`, `openFile` and `log`.
 */
export function plant(name, server, host) {
  const registered = new Set();
  const deep = DEEP_BUGS[name] ?? STATE_BUGS[name];
  const hooks = (BUGS[name] ?? deep)?.plant({ registered, ...host }) ?? {};
  server.settings.realm = deep?.realm;
  const dialogue = deep && new Dialogue();
  /** The server's own open requests, by port and id. */
  const awaited = new Set();
  const send = server.link.send.bind(server.link);
  if (BUGS[name]?.isInReply || dialogue)
    server.link.send = (view, to) => {
      const bytes = Buffer.from(view);
      for (const transaction of decoded(bytes)?.transactions ?? []) {
        if (transaction.kind === 'request') awaited.add(`${to.port} ${transaction.id}`);
        dialogue?.sent(transaction, to);
      }
      send(bytes, to);
    };

  function admits(bytes, from, read = decoded) {
    hooks.octets?.(bytes);
    if (!hooks.transaction) return true;
    const { mid, version, transactions = [] } = read(bytes) ?? {};
    const gateway = mid && midKey(mid);
    for (const transaction of transactions) {
      const key = `${from.port} ${transaction.id}`;
      const isAwaited = transaction.kind === 'reply' && awaited.has(key);
      hooks.transaction?.(transaction, {
        gateway,
        isRegistered: registered.has(gateway),
        isAwaited,
        from,
        ownMid: server.sender.mid,
        ...dialogue,
      });
      dialogue?.received(transaction, gateway, from);
      if (isAwaited && transaction.segmentNumber === undefined) awaited.delete(key);
      if (transaction.actions?.[0]?.commands[0]?.services?.method === 'restart') registered.add(gateway);
    }
    const refused = hooks.refuses?.(gateway);
    if (!refused) return true;
    const code = refused === true ? 505 : refused;
    for (const { kind, id } of transactions.slice(0, 10)) {
      const refusal = { version, mid: server.sender.mid, transactions: [{ kind: 'reply', id, error: { code } }] };
      if (kind === 'request') send(CODECS[encodingOf(bytes)].encode(refusal), from);
    }
    return false;
  }

  return { hooks, admits };
}
