import { captureOf } from '../../capture/write/capture-writer.js';
import type { WirePayload } from '../../capture/payload.js';
import { frameFor } from '../../net/links/framing.js';
import { endSpecOf } from '../../profile/link-plan.js';
import type { Plan } from '../../profile/plan.js';
import { provisionOf } from '../../profile/provision.js';
import type { Address } from '../../support/address.js';
import type { Step } from '../step.js';

function payloadsOf(plan: Plan, step: Step, local: Address, time: number): WirePayload[] {
  const { transport, target } = plan;
  const { kind, bytes, answers, reply } = step;
  const { routingContext } = provisionOf(plan, step.gateway);
  const framed = (message: Uint8Array | undefined, source: Address, destination: Address): WirePayload[] => {
    if (!message || (message.length === 0 && source === target)) return [];
    const spec = endSpecOf(plan, { local: source, routingContext });
    return [{ transport, source, destination, time, bytes: frameFor(spec, message, destination) }];
  };
  return [
    ...framed(answers?.bytes, target, local),
    ...(kind === 'message' ? framed(bytes, local, target) : []),
    ...(kind === 'raw' ? [{ transport, source: local, destination: target, time, bytes }] : []),
    ...framed(reply, target, local),
  ];
}

/** Each step, after the request that it answers and before the reply that it drew. All three bear the step's time. */
export function captureOfSteps(
  plan: Plan,
  steps: readonly Step[],
  addresses: ReadonlyMap<number, Address>,
  epochOffset: number,
): Buffer {
  return captureOf(
    steps.flatMap((step) => payloadsOf(plan, step, addresses.get(step.gateway)!, step.at + epochOffset)),
  );
}
