import { networkInterfaces } from 'node:os';

export const HAS_IP6 = Object.values(networkInterfaces())
  .flat()
  .some(({ address }) => address === '::1');
export const NOT_LINUX = process.platform !== 'linux' && 'needs Linux';
