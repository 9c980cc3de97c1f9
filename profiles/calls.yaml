formatVersion: 1
description: Calls through the server, placed and answered over ISUP. The rate is in call attempts a second.

# A call that is routed back takes two circuits, and a group has 31.
gateways:
  count: 50
  trunks:
    count: 16

# Without isup.target or --isup, the calls go through the embedded MSC Server.
isup:
  hold: 2s

stages:
  - rate: 200
    duration: 10s
