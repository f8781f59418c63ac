# A square kilometre of 400 APs and 2,000 MTs, behind a tree of two levels.
name: dense
seed: 1
duration: 200 ms
area: [1000 m, 1000 m]
strategies: [bmas]
radio: {modulation: 4qam, pilots: 10, slot: 0.5 ms, channels: 20, pathloss: cell-free}
aps: {layout: uniform, count: 400}
mts:
  layout: uniform
  count: 2000
  power: 20 dBm
  traffic: {use: poisson, size: 100 B, rate: 50 kb/s, deadline: 30 ms}
backhaul:
  capacity: 4 Mb/s
  delay: 100 us
  buffer: 8 kB
  topology: {use: tree, trunk: 40 Mb/s, fanout: 20}
