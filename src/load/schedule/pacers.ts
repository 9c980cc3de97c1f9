import { onlyAnswers } from '../../profile/plan/stage-times.js';
import type { Stage } from '../../profile/schema/stages.js';
import type { Random } from '../../support/random.js';

/**
 * The arrivals of one stage, numbered from 0, with times in milliseconds from its start. They depend on the stage and
 * the seed alone, never on replies. Callers only move forwards: neither argument ever goes back.
 */
export interface Pacer {
  /** Gives the time of an arrival. If the stage has no such arrival, the time is at or past its duration. */
  timeOf(arrival: number): number;
  /** The first arrival from `arrival` on that is not before `time`, which is at most the duration. */
  firstFrom(time: number, arrival: number): number;
}

/** Makes a pacer from a function that gives any arrival's time directly. */
function direct(timeOf: (arrival: number) => number): Pacer {
  const firstFrom = (time: number, arrival: number): number => {
    let step = 1;
    while (timeOf(arrival + step - 1) < time) step *= 2;
    let first = arrival;
    for (; step >= 1; step /= 2) if (timeOf(first + step - 1) < time) first += step;
    return first;
  };
  return { timeOf, firstFrom };
}

export const NO_ARRIVALS = direct(() => Infinity);

/** Solves from * t + slope * t^2 / 2 = arrival for t, in a form that also holds for a slope of 0. */
function ramp(from: number, to: number, duration: number): Pacer {
  const start = from / 1000;
  const slope = (to - from) / 1000 / duration;
  const count = ((from + to) * duration) / 2000;
  return direct((arrival) => {
    if (arrival >= count) return Infinity;
    return arrival === 0 ? 0 : (2 * arrival) / (start + Math.sqrt(start ** 2 + 2 * slope * arrival));
  });
}

function poisson(rate: number, random: Random): Pacer {
  const gap = (): number => (-1000 * Math.log(1 - random())) / rate;
  let reached = 0;
  let reachedTime = gap();
  const timeOf = (arrival: number): number => {
    for (; reached < arrival; reached++) reachedTime += gap();
    return reachedTime;
  };
  const firstFrom = (time: number, arrival: number): number => {
    let first = arrival;
    while (timeOf(first) < time) first++;
    return first;
  };
  return { timeOf, firstFrom };
}

/** One arrival for each gateway, after a uniform random wait (H.248.1 9.2). */
function avalanche(gateways: number, window: number, random: Random): Pacer {
  const times = Float64Array.from({ length: gateways }, () => random() * window).sort();
  return direct((arrival) => times[arrival] ?? Infinity);
}

/** A closed loop has no plan, and so no arrivals. */
export function pacerFor(stage: Stage, gateways: number, random: Random): Pacer {
  if (onlyAnswers(stage)) return NO_ARRIVALS;
  switch (stage.pacer) {
    case 'constant': {
      const { rate } = stage;
      return rate === 'max' ? NO_ARRIVALS : direct((arrival) => (1000 * arrival) / rate);
    }
    case 'poisson':
      return poisson(stage.rate, random);
    case 'ramp':
      return ramp(stage.from, stage.to, stage.duration);
    case 'burst':
      return direct((arrival) => Math.floor(arrival / stage.size) * stage.every);
    case 'avalanche':
      return avalanche(gateways, stage.duration, random);
  }
}
