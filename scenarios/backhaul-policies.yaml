# Five strategies by four policies, over backhaul capacity and load. It takes some minutes.
duration: 200 ms
warmup: 30 ms
replications: 3
area: [150 m, 150 m]

radio: {pathloss: cell-free, channels: 4}
aps: {count: 16, layout: grid}
mts:
  count: 200
  power: 20 dBm
  traffic: {use: poisson, size: 117 B, deadline: 20 ms}   # two blocks a packet
backhaul: {buffer: 4 kB}

strategies: [pnc, bmas, decode-forward, comp-llr, comp-iq]

sweep:
  mts.traffic.rate: [40 kb/s, 100 kb/s]
  backhaul.policy: [drop, postpone, adapt, switch]
  backhaul.capacity: [1 Mb/s, 2 Mb/s, 4 Mb/s, 16 Mb/s]
