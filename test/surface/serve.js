export { openMsc } from '../../dist/serve/open-msc.js';
