export { CheckGateway } from '../../dist/check/check-gateway.js';
