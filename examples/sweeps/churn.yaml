name: Churn
description: Peers come and go at a growing rate, with a goodbye or without, while a few names get most lookups.

simulation:
  peers: 10

workload:
  records: 100
  skew: 1

faults:
  - fault: churn
    for: 10 periods

seeds: 5
vary:
  faults.0.rate: [0.25, 0.5, 1]
  faults.0.graceful: [0%, 100%]
