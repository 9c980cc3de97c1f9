// Test files run side by side, and some go on sending to a port whose owner has ended. The kernel may have given that
// port to another file's gateway by then, which would obey what it hears. So each file gets a loopback of its own.
import { spawnSync } from 'node:child_process';

// Names are resolved with AI_ADDRCONFIG, for which 127.0.0.1 alone does not count as having IPv4.
export const LOOPBACK_UP = 'ip link set lo up && ip address add 127.0.0.2/8 dev lo';
const SET_UP = `${LOOPBACK_UP} && exec "$@"`;
const WAYS = [['--net'], ['--net', '--map-root-user']].map((flags) => [...flags, 'sh', '-c', SET_UP, 'sh']);
const way = WAYS.find((args) => spawnSync('unshare', [...args, 'true']).status === 0);

export const NO_NAMESPACE = !way && 'needs a network namespace';

/** The command in a new network namespace. Where none can be made, the command as it is. */
export const withOwnLoopback = (command) => (way ? ['unshare', ...way, ...command] : command);
