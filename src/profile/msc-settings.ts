import { DEFAULT_MSC_SETTINGS, type MscSettings } from '../msc/settings.js';
import type { MscProfile } from './msc-schema.js';
import { provisionedTrunks, type Provisioning } from './provision.js';

/** The MSC Server takes the gateways' own numbering of groups. */
export function mscSettingsOf(msc: MscProfile, provisioning: Provisioning): MscSettings {
  const trunks = { ...provisioning.gateways.trunks, count: msc.trunks };
  return { ...DEFAULT_MSC_SETTINGS, ...msc, trunks, provisioned: provisionedTrunks(provisioning, trunks) };
}
