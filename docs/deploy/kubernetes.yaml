# Four shards as an Indexed Job, and a Job that waits for them and merges them. The merge's exit code is the verdict.
# This has not been run on a cluster. See docs/scaling.md for what to change.
apiVersion: v1
kind: ConfigMap
metadata:
  name: mcstorm
data:
  # A new one for each run. It names the run's directory on the volume.
  run: run-1
  profile.yaml: |
    # Without a target, each shard loads a reference MSC Server of its own. With one, add --allow-remote below.
    # target: udp://msc.lab.example:2945
    workers: 2
    gateways:
      count: 4000
      mid: <mgw{n}.lab.example>
    mix: { heartbeat: 1 }
    stages:
      - { pacer: ramp, from: 0, to: 8000, duration: 10s, warmup: true }
      - { pacer: poisson, rate: 8000, duration: 5m }
---
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: mcstorm-results
spec:
  accessModes: [ReadWriteMany]
  resources:
    requests: { storage: 1Gi }
---
apiVersion: batch/v1
kind: Job
metadata:
  name: mcstorm-shards
spec:
  completionMode: Indexed
  # These two, and MCSTORM_SHARDS in both Jobs, must be the same number.
  completions: 4
  parallelism: 4
  # A shard that ran again would run alone.
  backoffLimit: 0
  activeDeadlineSeconds: 3600
  template:
    spec:
      restartPolicy: Never
      automountServiceAccountToken: false
      securityContext: { runAsNonRoot: true, runAsUser: 1000, fsGroup: 1000 }
      # A provisioned gateway must be seen to come from its own address and port, and not through NAT.
      # hostNetwork: true
      containers:
        - name: shard
          image: registry.example/mcstorm:latest
          workingDir: /results
          env:
            - { name: MCSTORM_SHARDS, value: '4' }
            - { name: RUN, valueFrom: { configMapKeyRef: { name: mcstorm, key: run } } }
            - { name: PROFILE, value: /profile/profile.yaml }
            # How long after the first pod the last one may take to open its sockets.
            - { name: LEAD_SECONDS, value: '60' }
          command:
            - sh
            - -c
            - |
              mkdir -p "$RUN" && cd "$RUN" || exit 2
              # The first pod sets the start for all: only one mkdir succeeds, and the file appears whole.
              if mkdir first 2> /dev/null; then
                echo $(($(date +%s) + LEAD_SECONDS)) > first/start-at && mv first/start-at start-at
              fi
              for _ in $(seq 60); do [ -s start-at ] || sleep 1; done
              start_at=$(cat start-at)
              mcstorm run "$PROFILE" --shard auto --start-at "$start_at" --out "shard-$JOB_COMPLETION_INDEX" &
              # SIGTERM is passed on, and ends the first wait. The shard's own verdict must not fail the Job.
              trap 'kill $!' TERM
              wait; wait
              touch "done-$JOB_COMPLETION_INDEX"
          # No CPU limit: throttling would make the generator late, and the run inconclusive.
          resources:
            requests: { cpu: '3', memory: 1Gi }
            limits: { memory: 1Gi }
          volumeMounts:
            - { name: results, mountPath: /results }
            - { name: profile, mountPath: /profile, readOnly: true }
      volumes:
        - { name: results, persistentVolumeClaim: { claimName: mcstorm-results } }
        - { name: profile, configMap: { name: mcstorm } }
---
apiVersion: batch/v1
kind: Job
metadata:
  name: mcstorm-merge
spec:
  backoffLimit: 0
  activeDeadlineSeconds: 3900
  template:
    spec:
      restartPolicy: Never
      automountServiceAccountToken: false
      securityContext: { runAsNonRoot: true, runAsUser: 1000, fsGroup: 1000 }
      containers:
        - name: merge
          image: registry.example/mcstorm:latest
          workingDir: /results
          env:
            - { name: MCSTORM_SHARDS, value: '4' }
            - { name: RUN, valueFrom: { configMapKeyRef: { name: mcstorm, key: run } } }
          command:
            - sh
            - -c
            - |
              for index in $(seq 0 $((MCSTORM_SHARDS - 1))); do
                until [ -e "$RUN/done-$index" ]; do sleep 1; done
              done
              exec mcstorm merge "$RUN"/shard-* --out "$RUN/merged"
          resources:
            requests: { cpu: '1', memory: 1Gi }
          volumeMounts:
            - { name: results, mountPath: /results }
      volumes:
        - { name: results, persistentVolumeClaim: { claimName: mcstorm-results } }
