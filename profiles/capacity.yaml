formatVersion: 1
description: For mcstorm capacity. How many registrations a second does the target take, with none retransmitted for slowness?

gateways:
  count: 1000
  register: repeatedly

# A gateway sends a request again after 200 ms, so slower replies only add to the load.
thresholds:
  p99: 200ms

capacity:
  startRate: 100
  precision: 2%
  trial: 5s
  confirm: 20s
  timeLimit: 10m

# Only for mcstorm run. The search sets its own rates.
stages:
  - rate: 1000
    duration: 10s
