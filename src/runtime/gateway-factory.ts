import type { Mid } from '../h248/model/mid.js';
import { Fleet } from '../mgw/fleet.js';
import { Gateway, type GatewayHost } from '../mgw/gateway.js';
import type { Equipment, GatewaySettings } from '../mgw/settings.js';
import { codecsFor, transactionSettingsOf } from '../profile/plan/link-plan.js';
import type { Plan } from '../profile/plan/plan.js';
import { provisionOf, serviceChangeAddressAt, type Provisioning } from '../profile/provision/provision.js';
import type { Address } from '../support/address.js';
import { ignore } from '../support/ignore.js';
import type { Random } from '../support/random.js';
import { limitHeapGrowth } from '../support/v8-flags.js';
import { TransactionLayer, type Notices } from '../transaction/layer.js';
import { NO_METER } from '../transaction/measurement.js';
import type { Link } from '../transaction/route.js';
import type { TransactionSettings } from '../transaction/settings.js';

type GatewayPlan = Provisioning &
  Pick<Plan, 'target' | 'encoding' | 'packages' | 'transactions' | 'limits' | 'waive' | 'expectedErrors'>;

export function layerFor(
  plan: GatewayPlan,
  random: Random,
  notices: Notices,
  overrides?: Partial<TransactionSettings>,
): TransactionLayer {
  const layer = new TransactionLayer(
    { ...transactionSettingsOf(plan), ...overrides },
    random,
    notices,
    codecsFor(plan),
  );
  layer.limits.onHalfFull = limitHeapGrowth;
  return layer;
}

/** Gives the equipment of a gateway that sends from `local`, with its own ServiceChangeAddress if it has one. */
export function equipmentAt(
  plan: Provisioning,
  number: number,
  local: Address = { ip: '127.0.0.1', port: 0 },
): Equipment {
  const provision = provisionOf(plan, number);
  const pattern = plan.gateways.serviceChangeAddress;
  if (pattern === undefined) return provision.equipment;
  const { version, profile, trunks } = provision.equipment;
  return { version, profile, trunks, address: serviceChangeAddressAt(pattern, provision, local) };
}

/** Makes the emulated gateways of one thread for a load, the fuzzer or `check`. */
export class GatewayFactory {
  readonly fleet: Fleet<GatewayHost>;

  /** By default nothing is measured, and the target is the only MSC Server. */
  constructor(
    private readonly plan: GatewayPlan,
    layer: TransactionLayer,
    host: Partial<GatewayHost> & Pick<GatewayHost, 'epochOffset'>,
    overrides?: Partial<GatewaySettings>,
  ) {
    const usual = {
      meter: NO_METER,
      controllers: [plan.target],
      locate: ignore,
      registrationChanged: ignore,
      reacted: ignore,
    };
    this.fleet = new Fleet(
      layer,
      { ...usual, ...host },
      { ...plan.gateways, ...overrides },
      layer.codecs[plan.encoding],
    );
  }

  /** `number` counts from 1 among all gateways of the run, and `index` from 0 among those of this factory. */
  create(number: number, mid: Mid, link: Link & { local?: Address }, lastTransactionId: number, index = 0): Gateway {
    const equipment = equipmentAt(this.plan, number, link.local);
    return new Gateway(this.fleet, index, mid, link, lastTransactionId, equipment);
  }
}
