formatVersion: 1
description: Goes past the target's capacity and comes back. Does it shed load or collapse, and how soon does it recover?

gateways:
  count: 100
  bootRate: 100

# Each of these makes the target check a gateway again, and leaves its calls alone.
mix:
  warm-register: 1

overload:
  peak: 2x
  recoverWithin: 60s

stages:
  # The gateways only answer, while half of them report congestion.
  - rate: 0
    duration: 16s
  # The first step. mcstorm sets the further ones by what the target takes.
  - rate: 50
    duration: 3s

incidents:
  - { kind: congestion, at: 7s, for: 8s, share: 50%, reduction: 80% }

# The embedded MSC Server, when there is no --target.
msc:
  armEvents: true
  callRate: 100
  hold: 500ms
  answer:
    capacity: 500
