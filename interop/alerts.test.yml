# For "promtool test rules". Peer a has every trouble. Peer b is well, or recovers in time.
rule_files: [../deploy/prometheus/alerts.yml]
tests:
  - interval: 1m
    input_series:
      - { series: 'up{job="coppice",instance="a"}', values: 1 0x30 }
      - { series: 'up{job="coppice",instance="b"}', values: 1x30 }
      - { series: 'coppice_ready{job="coppice",instance="a"}', values: 1 0x30 }
      - { series: 'coppice_ready{job="coppice",instance="b"}', values: 1 0 1x30 }
      - { series: 'coppice_signaling_connected{job="coppice",instance="a"}', values: 1 0x30 }
      - { series: 'coppice_signaling_connected{job="coppice",instance="b"}', values: 1 0 1x30 }
      - { series: 'coppice_warnings{job="coppice",instance="a",check="token"}', values: 0 1x30 }
      - { series: 'coppice_warnings{job="coppice",instance="b",check="token"}', values: 0x30 }
      - { series: 'coppice_warnings{job="coppice",instance="a",check="certificate"}', values: 0 1x30 }
      - { series: 'coppice_warnings{job="coppice",instance="b",check="certificate"}', values: 0x30 }
      - { series: 'coppice_warnings{job="coppice",instance="a",check="disk"}', values: 0 1x30 }
      - { series: 'coppice_warnings{job="coppice",instance="b",check="disk"}', values: 0x30 }
      - { series: 'coppice_storage_failures_total{job="coppice",instance="a"}', values: 0 0 3x30 }
      - { series: 'coppice_storage_failures_total{job="coppice",instance="b"}', values: 7x30 }
      - { series: 'coppice_warnings{job="coppice",instance="a",check="capacity"}', values: 0 1x30 }
      - { series: 'coppice_warnings{job="coppice",instance="b",check="capacity"}', values: 1x10 0x20 }
      - { series: 'coppice_warnings{job="coppice",instance="a",check="services"}', values: 0 1x30 }
      - { series: 'coppice_warnings{job="coppice",instance="b",check="services"}', values: 0x30 }
      - { series: 'coppice_unreachable_peers{job="coppice",instance="a"}', values: 0 2x30 }
      - { series: 'coppice_unreachable_peers{job="coppice",instance="b"}', values: 0 1x30 }
      - { series: 'coppice_signaling_connections{job="signaling",instance="a"}', values: 0 81x30 }
      - { series: 'coppice_signaling_connections{job="signaling",instance="b"}', values: 80x30 }
      - { series: 'coppice_signaling_max_connections{job="signaling",instance="a"}', values: 100x30 }
      - { series: 'coppice_signaling_max_connections{job="signaling",instance="b"}', values: 100x30 }
    alert_rule_test:
      - { alertname: CoppicePeerDown, eval_time: 2m, exp_alerts: [] }
      - alertname: CoppicePeerDown
        eval_time: 3m
        exp_alerts:
          - exp_labels: { severity: critical, job: coppice, instance: a }
            exp_annotations:
              summary: "a cannot be scraped: it is down, or refuses Prometheus' token."
      - { alertname: CoppicePeerNotReady, eval_time: 1m, exp_alerts: [] }
      - alertname: CoppicePeerNotReady
        eval_time: 2m
        exp_alerts:
          - exp_labels: { severity: critical, job: coppice, instance: a }
            exp_annotations:
              summary: "a cannot vouch for its range, or its token has lapsed."
      - { alertname: CoppiceSignalingLost, eval_time: 2m, exp_alerts: [] }
      - alertname: CoppiceSignalingLost
        eval_time: 3m
        exp_alerts:
          - exp_labels: { severity: warning, job: coppice, instance: a }
            exp_annotations:
              summary: "a has no signaling server. Its links carry on, but nobody can join."
      - { alertname: CoppiceTokenExpiring, eval_time: 5m, exp_alerts: [] }
      - alertname: CoppiceTokenExpiring
        eval_time: 6m
        exp_alerts:
          - exp_labels: { severity: warning, job: coppice, instance: a, check: token }
            exp_annotations:
              summary: "The token of a is near its expiry."
      - { alertname: CoppiceCertificateExpiring, eval_time: 5m, exp_alerts: [] }
      - alertname: CoppiceCertificateExpiring
        eval_time: 6m
        exp_alerts:
          - exp_labels: { severity: warning, job: coppice, instance: a, check: certificate }
            exp_annotations:
              summary: "The certificate of a is near its expiry."
      - { alertname: CoppiceDiskFilling, eval_time: 5m, exp_alerts: [] }
      - alertname: CoppiceDiskFilling
        eval_time: 6m
        exp_alerts:
          - exp_labels: { severity: warning, job: coppice, instance: a, check: disk }
            exp_annotations:
              summary: "The disk of a is nearly full."
      - { alertname: CoppiceStorageFailing, eval_time: 1m, exp_alerts: [] }
      - alertname: CoppiceStorageFailing
        eval_time: 2m
        exp_alerts:
          - exp_labels: { severity: critical, job: coppice, instance: a }
            exp_annotations:
              summary: "The data folder of a refuses writes."
      - { alertname: CoppiceOverCapacity, eval_time: 15m, exp_alerts: [] }
      - alertname: CoppiceOverCapacity
        eval_time: 16m
        exp_alerts:
          - exp_labels: { severity: warning, job: coppice, instance: a, check: capacity }
            exp_annotations:
              summary: "a hosts more nodes than its capacity."
      - { alertname: CoppiceConfigurationFaulty, eval_time: 5m, exp_alerts: [] }
      - alertname: CoppiceConfigurationFaulty
        eval_time: 6m
        exp_alerts:
          - exp_labels: { severity: warning, job: coppice, instance: a, check: services }
            exp_annotations:
              summary: "a runs on its last good configuration; see services in doctor."
      - { alertname: CoppiceMembersLost, eval_time: 1m, exp_alerts: [] }
      - alertname: CoppiceMembersLost
        eval_time: 2m
        exp_alerts:
          - exp_labels: { severity: warning, job: coppice }
            exp_annotations:
              summary: "Members lost without a goodbye: 2."
      - { alertname: CoppiceSignalingNearlyFull, eval_time: 5m, exp_alerts: [] }
      - alertname: CoppiceSignalingNearlyFull
        eval_time: 6m
        exp_alerts:
          - exp_labels: { severity: warning, job: signaling, instance: a }
            exp_annotations:
              summary: "a is near its limit; raise --max-connections."
