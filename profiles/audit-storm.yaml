formatVersion: 1
description: Mass cold boots provoke the target's audits, while gateways also send AuditValue at it.

gateways:
  count: 1000

# Only an MSC Server audits, so a prompt error is the expected answer. To leave it out, use another procedure here.
mix:
  audit-value: 1

stages:
  - pacer: poisson
    rate: 200
    duration: 30s

incidents:
  - kind: cold-boot
    at: 1s
    every: 3s
    share: 25%

# The embedded MSC Server, when there is no --target.
msc:
  trunks: 32
