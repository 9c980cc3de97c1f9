formatVersion: 1
description: Eight hours of moderate traffic over lossy links that flap, to show drift and leaks. Set the length with --duration.

gateways:
  count: 200
  trunks:
    count: 2
  answer:
    loss: 0.5%

mix:
  heartbeat: 50
  dtmf: 40
  congestion: 5
  circuit-flap: 4
  trunk-flap: 1

stages:
  - pacer: ramp
    from: 0
    to: 200
    duration: 30s
    warmup: true
  - pacer: poisson
    rate: 200
    duration: 8h

incidents:
  - { kind: link-loss, at: 45s, for: 8s, every: 1m, share: 5% }
  - { kind: warm-boot, at: 90s, for: 2s, every: 5m, share: 1% }

# The embedded MSC Server, when there is no --target.
msc:
  trunks: 2
  armEvents: true
  heartbeat: 30s
  callRate: 20
  hold: 5s
