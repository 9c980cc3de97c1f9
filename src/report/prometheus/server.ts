import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { formatAddress, type Address } from '../../support/address.js';
import { ignore } from '../../support/ignore.js';
import { reasonOf, UsageError } from '../../support/usage-error.js';
import { RunMetrics } from './metrics.js';

const MAX_CONNECTIONS = 16;
const IDLE_MS = 120_000;

export interface MetricsServer {
  url: string;
  metrics: RunMetrics;
  close(): void;
}

async function answer(
  { registry }: RunMetrics,
  { method, url = '' }: IncomingMessage,
  response: ServerResponse,
): Promise<void> {
  const text = { 'content-type': 'text/plain' };
  if (url.split('?')[0] !== '/metrics') response.writeHead(404, text).end("mcstorm's metrics are at /metrics\n");
  else if (method !== 'GET' && method !== 'HEAD') response.writeHead(405, { allow: 'GET, HEAD' }).end();
  else response.setHeader('content-type', registry.contentType).end(await registry.metrics());
}

/** Serves /metrics until it is closed. */
export async function serveMetrics(address: Address): Promise<MetricsServer> {
  const metrics = new RunMetrics();
  const server = createServer((request, response) => void answer(metrics, request, response));
  server.maxConnections = MAX_CONNECTIONS;
  server.setTimeout(IDLE_MS);
  try {
    await once(server.listen(address.port, address.ip), 'listening');
  } catch (error) {
    throw new UsageError(`cannot serve Prometheus metrics on ${formatAddress(address)}: ${reasonOf(error)}`);
  }
  // A connection that cannot be accepted, for want of descriptors, must not end the run.
  server.on('error', ignore);
  return {
    url: `http://${formatAddress({ ip: address.ip, port: (server.address() as AddressInfo).port })}/metrics`,
    metrics,
    close: () => server.close().closeAllConnections(),
  };
}
