export { CALLS } from '../../dist/msc/calls/call-scripts.js';
export { Call } from '../../dist/msc/calls/call.js';
export { offerCalls, scheduleMscIncident } from '../../dist/msc/calls/traffic.js';
export { MscServer } from '../../dist/msc/msc-server.js';
export { DEFAULT_MSC_SETTINGS } from '../../dist/msc/settings.js';
export { MSC_STIMULI } from '../../dist/msc/stimuli.js';
