# Alerts for Coppice. Add this file to rule_files, and scrape each peer's /metrics in a job called "coppice".
# The peers decide when to warn, so these agree with "coppice doctor", which says what to do.
groups:
  - name: coppice
    rules:
      - alert: CoppicePeerDown
        expr: up{job="coppice"} == 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} cannot be scraped: it is down, or refuses Prometheus' token."

      - alert: CoppicePeerNotReady
        expr: coppice_ready == 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} cannot vouch for its range, or its token has lapsed."

      - alert: CoppiceMembersLost
        expr: max by (job) (coppice_unreachable_peers) > 0
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: "Members lost without a goodbye: {{ $value }}."

      - alert: CoppiceSignalingLost
        expr: coppice_signaling_connected == 0
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} has no signaling server. Its links carry on, but nobody can join."

      - alert: CoppiceTokenExpiring
        expr: coppice_warnings{check="token"} > 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "The token of {{ $labels.instance }} is near its expiry."

      - alert: CoppiceCertificateExpiring
        expr: coppice_warnings{check="certificate"} > 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "The certificate of {{ $labels.instance }} is near its expiry."

      - alert: CoppiceDiskFilling
        expr: coppice_warnings{check="disk"} > 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "The disk of {{ $labels.instance }} is nearly full."

      - alert: CoppiceStorageFailing
        expr: increase(coppice_storage_failures_total[5m]) > 0
        labels: { severity: critical }
        annotations:
          summary: "The data folder of {{ $labels.instance }} refuses writes."

      - alert: CoppiceOverCapacity
        expr: coppice_warnings{check="capacity"} > 0
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} hosts more nodes than its capacity."

      - alert: CoppiceConfigurationFaulty
        expr: coppice_warnings{check=~"services|reload"} > 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} runs on its last good configuration; see {{ $labels.check }} in doctor."

      - alert: CoppiceSignalingNearlyFull
        expr: coppice_signaling_connections / coppice_signaling_max_connections > 0.8
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} is near its limit; raise --max-connections."
