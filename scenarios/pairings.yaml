# Six ways to serve a crowd, from no superposition to three MTs at once.
duration: 150 ms
warmup: 30 ms
replications: 3
area: [200 m, 200 m]

radio: {pathloss: cell-free, channels: 4}
aps: {count: 16, layout: grid}
mts: {count: 200, power: 20 dBm, traffic: full-buffer}
backhaul: {capacity: 10 Mb/s}

strategies: [pnc]

sweep:
  pairing: [single, random, orthogonal, similar-strength, matching, {use: cluster, mts: 3, aps: 3}]
