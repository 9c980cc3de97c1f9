description: Mutated messages, sequences and replies from 29 gateways, while 3 others check that the target is still sound

gateways:
  count: 32

fuzz:
  duration: 30s
  hangAfter: 5s

# Only for the reference MSC Server, so that gateways are fuzzed in calls too. On your own target, make the calls yourself.
msc:
  armEvents: true
  callRate: 100
  hold: 500ms
