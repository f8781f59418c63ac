# A ring is cut beside the CPU, and for a while all its traffic must go round one way.
duration: 400 ms
warmup: 50 ms
replications: 2
area: [200 m, 200 m]

radio: {pathloss: cell-free, channels: 8}
aps: {count: 8, layout: grid}
mts:
  count: 100
  traffic: {use: poisson, rate: 50 kb/s, size: 117 B, deadline: 30 ms}

backhaul:
  topology:
    links:
      - [cpu, ap0]
      - [ap0, ap1]
      - [ap1, ap4]
      - [ap4, ap7]
      - [ap7, ap6]
      - [ap6, ap5]
      - [ap5, ap2]
      - [ap2, ap3]
      - [ap3, cpu]
  capacity: 24 Mb/s
  buffer: 16 kB
  detection: 20 ms

failures:
  - {link: [cpu, ap0], at: 150 ms, until: 300 ms}

strategies: [pnc, comp-llr]

sweep:
  backhaul.policy: [drop, adapt, switch]
