# What each key of a profile means. Editors show these texts, and `npm run docs` writes them into the reference.
# A table is named after its section, with a second word if the section has several tables. `profile` is the top level.
# A row is a meaning, or has `meaning`, `flag` and `otherwise`: the default, in words, where the schema has none.

profile:
  formatVersion: The version of this format
  description: A note for the reader
  role: '`mgw` emulates gateways. [`msc`](profiles.md#role-msc) plays the MSC Server'
  target:
    flag: --target
    otherwise: embedded
    meaning: '`udp://`, `tcp://`, `sctp://` or `m3ua://HOST:PORT`. The [port](links.md) may be left out'
  secondaries: Up to 4 URLs of MSC Servers to fail over to, on the target's transport
  listen:
    flag: --listen
    otherwise: '`udp://127.0.0.1`'
    meaning: Where gateways register, with `role` set to `msc`
  transport: { flag: --transport, otherwise: '`udp`', meaning: The transport when no URL gives one }
  encoding: { flag: --encoding, meaning: '`ber`, `text` or `compact`. Replies are read in any of them' }
  driver: { flag: --driver, otherwise: '`linux` if it loads', meaning: '`linux` or `portable`' }
  workers:
    flag: --workers
    otherwise: cores less one, from 1 to 4
    meaning: The threads that generate load. The load is the same for any number
  seed: { flag: --seed, meaning: Fixes all that is random in the load }
  stages: The [load over time](profiles.md#stages)
  mix: The [weights of the procedures](profiles.md#mix)
  callCommand: A shell command that is the [source of calls](calls.md#calls-from-a-command)
  templates, procedures: Your own [requests](profiles.md#templates) and [JavaScript modules](library.md#your-own-procedures)
  packages: Your own [packages](profiles.md#packages)
  waive, expectedErrors: Change the [rules](results.md#rules) and the [expected errors](results.md#expected-errors)
  drain: { otherwise: '`tMax` + 1.5s', meaning: How long to wait for open requests after the last stage }

profile capture:
  pcap: { flag: --pcap, meaning: Write `capture.pcapng` beside the results }
  pcapLimit: { flag: --pcap-limit, meaning: The largest size of the file }
  pcapKeep:
    flag: --pcap-keep
    meaning: In a load, `last` makes the file a ring. `failures` keeps the seconds around each failure, and looks back over at most 64 MB

gateways:
  count:
    {
      flag: --gateways,
      otherwise: '1000',
      meaning: 'How many to emulate. With `role: msc`, how many to wait for, by default 1',
    }
  register: With `once` and no `mix`, each gateway registers once, and a run without incidents ends when all are in
  retryWithin: A failed registration or service report starts again after 20% to 100% of this
  boot: '`cold` (reason 901) or `warm` (902)'
  bootRate: Registrations a second before a `mix` starts
  version: The protocol version to offer, 1 to 3
  profile: The ServiceChangeProfile, or `none`
  serviceChangeAddress: A port or a [MID pattern](provisioning.md#mid-patterns) to register with. A gateway listens only where it sends from
  timeStamp: Send a TimeStamp. Base H.248 requires one, but 3GPP peers are believed to leave it out
  rootOctets: The length of ROOT in BER. Base H.248 has 8
  reasons: 'ServiceChange reasons by procedure, like `{ lock: 905 }`. [Procedures](procedures.md) has the defaults'
  atmTerminations: How many a gateway can have at once
  bearerSetup: How long a bearer takes to be established or modified
  modifyFailureRate: The share of bearer modifications that end in MFail

gateways identity:
  mid: A [MID pattern](provisioning.md#mid-patterns)
  addresses:
    otherwise: the one that routes to the target
    meaning: An address, a range, a subnet (`2001:db8::/64`), or a list of these
  ports:
    otherwise: any free one
    meaning: A port, a range, or a list. Choose them outside `net.ipv4.ip_local_port_range`
  otherAddresses: { otherwise: '`link.sctp.localAddresses`', meaning: "With SCTP, each gateway's second address" }
  trunks: { otherwise: 32 E1s from number 1, meaning: "Each gateway's [TDM groups](provisioning.md#trunks)" }
  terminations: The [names of terminations](provisioning.md#termination-names) in text
  inventory: { flag: --inventory, meaning: 'A [CSV file](provisioning.md#inventory) with a row for each gateway' }

gateways behaviour:
  mcOnly: With `false`, it also accepts any event, digit maps, every audit and wide wildcards. It remembers them, but collects no digits
  unknownPackages: '`reject` answers error 440 to a package that is neither built in nor in `packages`. `ignore` accepts all, and a list those named'
  missingCodecs: The codecs that it never chooses. Give static payload types by number, and others by name
  audits: For `root`, `circuit` and `ephemeral`, the descriptors that audits give until the MSC Server sets others. Statistics are 0, apart from durations, and events are reported but not armed

gateways.realms:
  name: What `ipdc/realm` selects it by
  address, address6: The addresses in its answers. Nothing listens there
  firstPort, ports: Each gateway's pool has `ports` ports, every second one from `firstPort`

gateways.answer:
  delay: The wait before each answer
  errorRate, errorCode: The share of requests to refuse, and with which error
  pendingRate: The share that get a Pending first
  loss: The share of all messages to lose, in each direction

incidents:
  kind: { otherwise: required, meaning: What happens }
  at: { otherwise: required, meaning: The time from the start of the stages }
  for: How long it lasts. It ends with the stages at the latest
  every: { otherwise: once, meaning: 'How often it repeats: longer than `for`, and at least 100ms' }
  share: The gateways that it hits, rounded up. Each repeat takes the next ones
  method: { otherwise: '`graceful` for `lock`, else `forced`', meaning: 'For `failure`, `lock` and `trunk-loss`' }
  trunks: How many groups `trunk-loss` takes, or `add-trunk` adds
  reduction: { otherwise: 50%, meaning: The share of calls that `congestion` asks the target to block }
  command: The shell command of the kind `command`

fuzz:
  duration:
    { flag: --duration, otherwise: 30s without `cases`, meaning: "Time for cases, without new findings' triage" }
  cases: { flag: --cases, meaning: 'With both bounds, the first ends the run' }
  rate: { flag: --rate, meaning: Messages a second }
  gateways: { flag: --gateways, otherwise: up to 32 a worker, meaning: Each worker needs at least four }
  workers: { flag: --workers, meaning: '[Threads](fuzzing.md#workers) that send cases' }
  groups, exclude: { otherwise: 'all, none', meaning: 'Groups of cases, or `level-1` to `level-5`' }
  seeds: { flag: --seeds, meaning: 'Captures, message files or folders, of which 200 messages are mutated too' }
  dictionary: { flag: --dictionary, meaning: "Words in AFL's format, or a folder with one in each file" }
  coverage: { flag: --coverage, meaning: "Follows the target's [edges](fuzzing.md#coverage)" }
  harsh: { flag: --harsh, meaning: 'Sends the [harsh messages](fuzzing.md#what-is-withheld) too' }
  start:
    flag: --start
    meaning: Runs, watches and restarts the server, which must stay in the foreground. Its processes get SIGTERM, and a second later SIGKILL
  restart: { flag: --restart, meaning: 'Restarts a server that is already running, and must exit with 0' }
  health: { flag: --health, meaning: 'Runs every 2 s, and must exit with 0 while the target is healthy' }
  logs: { flag: --log, meaning: 'Files to follow from their end, through rotation' }
  watchPid: { flag: --watch-pid, meaning: 'Watches a Linux process and its children, and follows it across restarts' }
  alarms: Regular expressions for further lines that are [alarms](fuzzing.md#what-counts-as-a-failure)
  silence: Regular expressions for reports to ignore
  resources: { otherwise: all, meaning: 'Which of `memory`, `descriptors` and `cpu` to watch' }
  known: { flag: --known, meaning: A folder of findings that do not fail the run }
  hangAfter: { flag: --hang-after, meaning: How long a hang or slowdown must last }
  slowdown: The limit for a case's CPU time, and for latency beyond four times the best
  failOn: Warnings that fail the run
  startWithin: The time limit for a start or restart
  minimiseFor: The time for each attempt at minimising a finding
  maxFailures: The run ends after this many distinct new findings
  history: Steps to keep. Fewer are kept if they average over 1 kB

mutated:
  share: Of all messages, up to 90%. They come on top of the valid ones
  groups: { otherwise: all, meaning: 'The mutator groups of levels 1 to 3 to use, without framing' }

msc:
  version: { flag: --max-version, meaning: The highest protocol version to agree to }
  trunks:
    {
      flag: --trunks,
      meaning: 'How many groups it uses on each gateway. `gateways.trunks` gives their type and first number',
    }
  auditEvery: { flag: --audit-every, meaning: The period of its audit of each gateway }
  tw: Timer Tw, after its own restart
  armEvents: Arm congestion and inactivity on ROOT
  heartbeat: The heartbeat to arm in calls, or `0s` for none
  callRate: { flag: --call-rate, meaning: 'Calls a second over all gateways, on top of the stages' }
  calls: { otherwise: '`{ call: 1 }`', meaning: 'The weights of the [kinds of call](procedures.md#calls-ts-29232-142)' }
  hold: { flag: --hold, meaning: How long a call lasts once it is set up }
  realm: The realm to name in Prepare IP Transport
  answer: The same keys as `gateways.answer`
  answer.capacity:
    flag: --capacity
    otherwise: unlimited
    meaning: Requests served a second. One that would queue for over 2 s gets error 511
  waitForGateways: 'With `role: msc`, how long to wait for them before exit code 2'

transactions:
  retransmit: { otherwise: on UDP only, meaning: Whether a request is repeated until its reply comes }
  firstRetransmission: The first wait. It is longer if replies have been slow
  maxRetransmissionInterval: The ceiling of the back-off
  tMax: A request times out this long after it was first sent, or after its last Pending
  afterPending: The wait before a retransmission, once a Pending has come
  pendingLimit: Pendings for one transaction before it is given up
  longTimer: How long a reply is kept for duplicates of its request
  acknowledgeAll: Acknowledge every reply, not only those that need it
  perMessage: The most transactions to bundle in one message
  maxRequestsReceived: A message with more requests gets error 413

limits:
  memory: For terminations, associations, delayed requests, segments and open Notifies
  work: The terminations that wildcards and large audits may visit each second, beyond 256 in a transaction
  items: In one descriptor, transaction or segmented reply
  replyCache: For the replies that are kept for duplicates. The oldest are dropped first

thresholds:
  rules: { flag: --threshold, meaning: A list of rules }
  timeouts, errors, sendLag, skipped: The limit of that metric over the whole run
  allRegistered, p50, p90, p95, p99, p999, max: The same, with no default
  stopEarly:
    flag: --stop-early
    meaning: End the run as a fail once the figures so far break a threshold. A rate counts only when its stages are over
  grace: How long a threshold's stages must have run before it can stop the run
  contextAge: The longest that a call may last. An older context [fails the run](results.md#rules)

server:
  start:
    {
      flag: --start,
      meaning: 'Runs the server, which must stay in the foreground, and watches its processes and output',
    }
  health: A command that succeeds once the server is ready. Without it, the load waits until the port is open on this host
  startWithin: The time limit for a start, and for an incident's command
  watchPid: { flag: --watch-pid, meaning: 'Watches a Linux process and its children, and follows it across restarts' }
  watchUrl:
    flag: --watch-url
    meaning: Reads `process_resident_memory_bytes`, `process_cpu_seconds_total` and `process_open_fds` from a Prometheus page. A remote one needs `--allow-remote`
  watchCommand:
    flag: --watch-command
    meaning: Reads those names, or `rssBytes`, `cpuSeconds` and `descriptors`, from JSON or lines like `rssBytes 1048576`
  logs: { flag: --log, meaning: The logs to read for alarms }
  alarms:
    otherwise: ALARM, CRITICAL, FATAL and ERROR
    meaning: Regular expressions for the lines that are alarms. A crash report always is one
  silence: Regular expressions for the lines that are not

link:
  connectTimeout: 'For one attempt: the connection, and with M3UA the activation'
  backOff.first, backOff.max:
    otherwise: 200ms, 4s
    meaning: The wait doubles with each failure, less up to half as jitter. H.248 from the peer resets it
  sendBuffer: The bytes that may wait on one link while it is down or the kernel's buffer is full

link.sctp:
  streams: { otherwise: 1; with M3UA 2, meaning: Outbound streams to ask for. The peer may grant fewer }
  stream:
    otherwise: all in turn
    meaning: The one stream for H.248, from 0. Messages on different streams can overtake each other
  ppid: { otherwise: 7; with M3UA 3, meaning: The PPID to send. Any PPID and stream are accepted }
  localAddresses: Up to 7 further addresses of our end, for multihoming
  targetAddresses: Fallback addresses of the target or of `mscVia`
  heartbeat: { otherwise: "the kernel's", meaning: 'The interval on an idle path, or `0s` for none' }
  rtoMin, rtoMax: { otherwise: "the kernel's", meaning: The bounds of the retransmission timeout }
  maxRetransmissions: { otherwise: "the kernel's", meaning: Before the association counts as lost }

link.m3ua:
  mscPointCode: The MSC Server's. A point code is a number, or ITU 3-8-3 like `2-100-5`
  secondaryPointCodes:
    { otherwise: '`mscPointCode`', meaning: "Those of `secondaries`, in order. They may share the target's URL" }
  firstPointCode, aspId: The first gateway's. The others count up
  networkIndicator: '`international`, `international-spare`, `national`, `national-spare`, or 0 to 3'
  networkAppearance, routingContext: For every gateway
  trafficMode: '`override`, `loadshare` or `broadcast`'
  exchange: With `single` the end that connects sends ASP Up and ASP Active. With `double` both ends do
  heartbeat: The interval of BEAT, or `0s` for none. The link is lost after two with no answer
  ackTimeout: The wait before ASP Up or ASP Active is repeated, and between DAUDs
  mscVia: A signalling gateway's URL, for mcstorm's MSC Server to attach to
  mscRoutingContext: The routing context of mcstorm's MSC Server

isup:
  target: { flag: --isup, otherwise: embedded, meaning: '`m3ua://HOST:PORT` for SCTP, or `tcp://HOST:PORT`' }
  listen: The URL at which to wait for the server instead
  address, port: The source of the association
  mscPointCode, firstPointCode: The server's point code, and the peer's first
  firstCic, cicsPerGroup: The CIC of the first group's timeslot 1, and the step to the next group
  groupsPerPointCode: { otherwise: as many as fit, meaning: When to go on to the next point code }
  firstCics: A list of the first CIC of each group, in place of those three
  unusedTimeslots: Timeslots without calls, like `[16]`
  called, calling, natureOfAddress: The numbers. Each `X` is a digit that counts the calls, and `F` is the stop digit
  hold, answerAfter: How long a call lasts, and how long the peer lets one ring
  timeout: The wait for an answer
  reset: Send GRS whenever the link comes up
  blockWithin, unblockWithin: The target's time to block or release after a report, and to unblock
  detectWithin: { otherwise: '10s, or 1m on UDP', meaning: Its time to block after a lost link }
  networkIndicator, networkAppearance, routingContext, trafficMode, aspId, exchange, heartbeat, ackTimeout, mscVia, mscRoutingContext:
    { otherwise: '', meaning: 'As in [`link.m3ua`](links.md)' }

capacity:
  of: { flag: --of, otherwise: '`rate`', meaning: 'What to search for' }
  startRate: { flag: --rate, meaning: 'The first load, as a rate or a number of gateways' }
  minRate, maxRate: { flag: '--min-rate, --max-rate', meaning: The range to search }
  perGateway: { otherwise: '0.1', meaning: 'The requests a second of each gateway, in a search for gateways' }
  precision: { flag: --precision, meaning: The gap between the bounds }
  trial, confirm: { flag: '--duration, --confirm', meaning: 'The length of a trial, and of the long one' }
  rest: An idle time after every trial
  recoveryLimit: How long the target may take to recover
  timeLimit: { flag: --time-limit, meaning: Of the whole search }

overload:
  peak: The highest step, as a factor of the capacity
  maxRate: No step goes above this rate
  deadline: { otherwise: T-MAX, meaning: A later answer is not goodput }
  recoverWithin: { otherwise: the end of the run, meaning: The longest recovery that passes }
