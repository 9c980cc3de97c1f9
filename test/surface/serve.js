export { openMsc } from '../../dist/serve/open-msc.js';
export { transitFor } from '../../dist/serve/set-up.js';
export { scheduleMscTraffic } from '../../dist/serve/set-up.js';
