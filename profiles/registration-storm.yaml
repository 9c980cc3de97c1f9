formatVersion: 1
description: Every gateway cold-boots and registers again and again.

gateways:
  count: 1000
  register: repeatedly

stages:
  - pacer: ramp
    from: 0
    to: 5000
    duration: 2s
    warmup: true
  - pacer: poisson
    rate: 5000
    duration: 10s
