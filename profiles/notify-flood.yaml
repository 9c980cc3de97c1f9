formatVersion: 1
description: A flood of heartbeats, digits and congestion reports.

gateways:
  count: 1000

mix:
  heartbeat: 5
  dtmf: 4
  congestion: 1

stages:
  - pacer: ramp
    from: 0
    to: 5000
    duration: 5s
    warmup: true
  - pacer: poisson
    rate: 5000
    duration: 25s

# The embedded MSC Server, when there is no --target.
msc:
  armEvents: true
  callRate: 200
  hold: 10s
