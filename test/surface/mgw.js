export { EVENT_TYPES } from '../../dist/mgw/capabilities.js';
export { GATEWAY_INCIDENTS } from '../../dist/mgw/incidents.js';
export { armedNotify } from '../../dist/mgw/requests.js';
export { STIMULI } from '../../dist/mgw/stimuli.js';
