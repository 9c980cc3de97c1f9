formatVersion: 1
description: The MSC Server restarts under traffic, and every gateway must be back with it by the end. Restart a real one yourself.

gateways:
  count: 1000

mix:
  notify: 1

stages:
  - pacer: poisson
    rate: 500
    duration: 30s

incidents:
  - kind: msc-restart
    at: 2s
    for: 8s

# Requests are bound to be lost while it is down. What counts is that it answers without errors, and that all come back.
# These two allow for an outage of most of the run, but not for a target that takes registrations and nothing else.
thresholds:
  timeouts: 75%
  skipped: 90%
drain: 15s

# The embedded MSC Server, when there is no --target.
msc:
  armEvents: true
  tw: 3s
  callRate: 50
