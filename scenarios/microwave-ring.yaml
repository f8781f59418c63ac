# A ring of microwave links in the rain of one hour a year. Try pncsim availability on it.
duration: 120 ms
warmup: 30 ms
replications: 2
area: [200 m, 200 m]

radio: {pathloss: cell-free, channels: 4}
aps: {count: 6, layout: grid}
mts:
  count: 48
  traffic: {use: poisson, rate: 80 kb/s, size: 117 B, deadline: 30 ms}

backhaul:
  topology:
    links:   # two long hops reach the CPU, and the rest are as long as they look
      - {from: ap0, to: cpu, length: 9 km}
      - [ap0, ap1]
      - [ap1, ap2]
      - [ap2, ap5]
      - [ap5, ap4]
      - [ap4, ap3]
      - {from: ap3, to: cpu, length: 6 km}
  capacity: 6 Mb/s   # at the highest modulation
  medium: {use: microwave, band: 23 GHz, antenna_gain: 38 dBi}
  rain: {exceeded: 0.01%, rate: 42 mm/h}

strategies: [pnc, comp-llr]

sweep:
  backhaul.policy: [drop, adapt, feedback]
