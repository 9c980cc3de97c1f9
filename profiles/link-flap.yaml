formatVersion: 1
description: Again and again a fifth of the gateways lose their link, and come back with Communication Up.

gateways:
  count: 1000

mix:
  notify: 1

stages:
  - pacer: poisson
    rate: 500
    duration: 30s

incidents:
  - kind: link-loss
    at: 1s
    for: 8s
    every: 10s
    share: 20%

# The embedded MSC Server, when there is no --target.
msc:
  armEvents: true
  auditEvery: 2s
  callRate: 50
