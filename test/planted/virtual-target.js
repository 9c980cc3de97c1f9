import { virtualEnvironment } from '../fuzz/virtual-environment.js';
import { CALL_RATE, plant, SETTINGS } from './plant.js';

// Thousands of cases are refused, and nobody reads where.
Error.stackTraceLimit = 3;

/** A watched target with one bug, in virtual time. `cost` is its milliseconds for a message. */
export function plantedEnvironment(name, encoding, cost, { seed = 1, fuzz }) {
  const bug = (life) => {
    const { admits } = plant(name, life.server, {
      block: (duration) => (duration === Infinity ? (life.isHung = true) : (life.cost = duration)),
      burn: (duration) => life.burn(duration),
      leak: (size) => (life.usage.rssBytes += size),
      openFile: () => life.usage.descriptors++,
      log: (error) => life.log(error.stack ?? error),
    });
    return ({ bytes, from, message }) => {
      try {
        return admits(bytes, from, () => message) || 'drop';
      } catch (error) {
        return life.crash(String(error));
      }
    };
  };
  const profile = { encoding, seed, fuzz: { maxFailures: 1, ...fuzz } };
  return virtualEnvironment({
    profile,
    bug,
    cost,
    callRate: CALL_RATE,
    msc: SETTINGS,
    canRestart: true,
    isWatched: true,
  });
}
