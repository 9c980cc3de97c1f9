export { inferProfile } from '../../dist/infer/infer-profile.js';
