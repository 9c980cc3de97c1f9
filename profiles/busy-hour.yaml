formatVersion: 1
description: A busy network, with calls of every kind, events, faults on trunks, maintenance and the odd reboot.

gateways:
  count: 1000
  trunks:
    count: 4
  answer:
    delay: 2ms

mix:
  heartbeat: 50
  dtmf: 35
  congestion: 5
  bearer-released: 2
  circuit-flap: 6
  trunk-flap: 2

stages:
  - pacer: ramp
    from: 0
    to: 1000
    duration: 5s
    warmup: true
  - pacer: poisson
    rate: 1000
    duration: 55s

incidents:
  - { kind: lock, at: 10s, for: 5s, every: 20s, share: 2% }
  - { kind: link-loss, at: 15s, for: 8s, every: 20s, share: 1% }
  - { kind: cold-boot, at: 20s, for: 2s, every: 20s, share: 1% }

# The embedded MSC Server, when there is no --target.
msc:
  trunks: 4
  armEvents: true
  callRate: 500
  hold: 5s
  calls:
    call: 60
    call-tunnel-out: 10
    call-tunnel-in: 10
    call-atm: 5
    call-circuits: 5
    call-data: 2
    call-non-anchor-data: 2
    call-transparent-data: 2
    call-multimedia: 2
    call-text-telephony: 2
