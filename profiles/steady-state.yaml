formatVersion: 1
description: Every gateway registers once, stays in service and answers whatever it is asked, under steady Notify traffic.

gateways:
  count: 1000

mix:
  notify: 1

stages:
  - pacer: poisson
    rate: 1000
    duration: 30s

# The embedded MSC Server, when there is no --target.
msc:
  armEvents: true
  callRate: 50
