# A small, lightly loaded network whose groups are kept apart, as in the paper.
seed: 1
duration: 200 ms
warmup: 20 ms
replications: 3
area: [200 m, 200 m]

radio:
  carrier: 3.5 GHz
  pathloss: umi
  slot: 0.5 ms
  channels: 8
  modulation: 4qam
  pilots: 10

aps:
  count: 9
  layout: grid
  height: 10 m

mts:
  count: 60
  layout: uniform
  power: 23 dBm
  traffic: {use: poisson, rate: 100 kb/s, size: 100 B, deadline: 30 ms}

pairing: similar-strength

backhaul:
  topology: star
  capacity: 4 Mb/s
  delay: 100 us
  buffer: 4 kB

strategies:
  - bmas
  - r-bmas
  - {use: comp-llr, bits: 2, label: llr-2}
  - comp-ideal
