# The paper's network: groups kept apart on four channels, over links that just drop.
seed: 1
duration: 110 ms
warmup: 30 ms
replications: 3
area: [150 m, 150 m]

radio: {pathloss: cell-free, channels: 4, modulation: 4qam, pilots: 10}
aps: {count: 16, layout: grid}
mts: {count: 240, layout: uniform, power: 20 dBm, traffic: {use: full-buffer, deadline: 25 ms}}
backhaul: {topology: star, delay: 100 us, buffer: 4 kB}

strategies:
  - bmas
  - r-bmas
  - {use: comp-llr, bits: 2}
  - comp-ideal

sweep:
  backhaul.capacity: [2 Mb/s, 4 Mb/s, 16 Mb/s]
