name: Two sets of rules
description: A growing share of the nodes is scrambled once, under Coppice's rules and under the published ones.

simulation:
  peers: 4

workload:
  records: 60
  lookups: 20

faults:
  - fault: scramble

watch: 8 periods

seeds: 5
vary:
  faults.0.share: [10%, 50%, 100%]
  simulation.rules: [coppice, published]
