formatVersion: 1
description: Whole E1s and single circuits go out of service and come back.

gateways:
  count: 1000
  trunks:
    count: 4

mix:
  trunk-flap: 3
  circuit-flap: 1

stages:
  - pacer: poisson
    rate: 1000
    duration: 30s

# The embedded MSC Server, when there is no --target.
msc:
  trunks: 4
  callRate: 50
