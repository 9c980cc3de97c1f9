formatVersion: 1
description: For mcstorm capacity --of gateways. How many gateways does the target keep in service?

gateways:
  count: 10000
  bootRate: 200

mix:
  heartbeat: 1

thresholds:
  p99: 200ms

capacity:
  of: gateways
  perGateway: 0.1

# Only for mcstorm run. The search sets its own load.
stages:
  - rate: 1000
    duration: 10s
