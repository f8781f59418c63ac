# 40 MHz n78 cells on microwave links: split 7.2x, or decode at the site?
duration: 200 ms
warmup: 50 ms
replications: 3
area: [400 m, 400 m]

radio:
  nr: {bandwidth: 40 MHz, spacing: 30 kHz, tdd: DDDSU}
  carrier: 3.5 GHz
  pathloss: uma
  fidelity: fast
aps: {count: 3, layout: {use: hexagonal, spacing: 250 m}, sectors: 3, antennas: 4, height: 25 m}
mts:
  count: 45
  indoor: {share: 80%, walls: low}
  traffic: {use: poisson, rate: 2 Mb/s, size: 1500 B, deadline: 50 ms}

# Each site's three sectors share one link to the CPU.
backhaul: {delay: 100 us, mtu: 9000 B, policy: adapt}

strategies: [split-7.2x, split-ulpi, split-6, split-2]

sweep:
  backhaul.capacity: [1 Gb/s, 10 Gb/s]
