formatVersion: 1
description: Power returns, and every gateway registers once at a random moment in the window.

gateways:
  count: 1000
  register: once
  # A gateway that got an error or no answer tries again within this time.
  retryWithin: 2.5s

stages:
  # The duration is the window: H.248's maximum waiting delay.
  - pacer: avalanche
    duration: 2.5s

# The run ends as soon as all are in, and fails if that takes this long after the window.
drain: 15s
