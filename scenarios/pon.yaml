# Four small 5G cells on one XGS-PON: which split, and which kind of grant?
duration: 100 ms
warmup: 30 ms
replications: 2
area: [200 m, 200 m]

radio:
  nr: {bandwidth: 20 MHz, spacing: 30 kHz, tdd: DDDSU}
  carrier: 3.5 GHz
  pathloss: umi
  fidelity: fast
aps: {count: 4, layout: grid, antennas: 4}
mts:
  count: 16
  traffic: {use: poisson, rate: 2 Mb/s, size: 1500 B, deadline: 30 ms}

backhaul:
  capacity: 9.95328 Gb/s   # for all four together
  delay: 50 us             # 10 km of fibre
  mtu: 9000 B
  medium: pon
  policy: adapt

strategies: [split-7.2x, split-6, split-2]

sweep:
  backhaul.medium.grants: [fixed, reported, cooperative]
