# A profile for mcstorm. As it is, it loads the built-in reference MSC Server for 10 s.
# Every key is optional, and docs/profiles.md has them all. A duration needs its unit, and a share its % sign.
formatVersion: 1
description: Gateways register, stay in service and report events.

# Your MSC Server: udp://, tcp://, sctp:// or m3ua://HOST:PORT.
# Outside loopback it also needs --allow-remote, with which you state that the system is yours to test.
# target: udp://127.0.0.1:2945
encoding: ber # or text, or compact

gateways:
  count: 100
  trunks: { type: E1, first: 1, count: 4 }
  # A real MSC Server accepts only the gateways that it is provisioned with. "mcstorm gateways" lists yours.
  # mid: <mgw{n}.lab.example>
  # addresses: 127.0.0.1-127.0.0.10
  # ports: 20000-20009

# What the gateways send once they have registered, by weight. Without a mix they register again and again.
mix:
  heartbeat: 8
  dtmf: 1
  trunk-flap: 1

# One after another. Rates are a second, over all gateways. The pacers are constant, poisson, ramp, burst and avalanche.
stages:
  - { pacer: ramp, from: 0, to: 200, duration: 2s, warmup: true }
  - { pacer: poisson, rate: 200, duration: 8s }

# Faults on a timetable, counted from the start of the stages.
# incidents:
#   - { kind: link-loss, at: 3s, for: 2s, share: 10% }

# Past one of these the run fails, with exit code 1.
thresholds:
  timeouts: 0.1%
  errors: 0.1%
  # p99: 50ms

# The reference MSC Server, when there is no target.
msc:
  trunks: 4
  armEvents: true
  callRate: 20
