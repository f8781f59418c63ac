# The town of nr-town with 32 antennas to a cell: send eight streams, or equalise at the site?
duration: 200 ms
warmup: 50 ms
replications: 3
area: [400 m, 400 m]

radio:
  nr: {bandwidth: 40 MHz, spacing: 30 kHz, tdd: DDDSU, layers: 8, sounding: 20 ms}
  carrier: 3.5 GHz
  pathloss: uma
  correlation: {spread: 15}
  fidelity: fast
aps: {count: 3, layout: {use: hexagonal, spacing: 250 m}, sectors: 3, antennas: 32, height: 25 m}
mts:
  count: 45
  indoor: {share: 80%, walls: low}
  traffic: {use: poisson, rate: 2 Mb/s, size: 1500 B, deadline: 50 ms}

backhaul: {delay: 100 us, mtu: 9000 B, policy: adapt}

strategies: [{use: split-7.2x, streams: 8}, split-ulpi, split-6]

sweep:
  backhaul.capacity: [2.5 Gb/s, 25 Gb/s]
