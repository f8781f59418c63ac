# Which backhaul policy? Eight lamp posts, chained to one fibre point by links that are too narrow.
duration: 120 ms
warmup: 30 ms
replications: 5
area: [240 m, 20 m]
radio: {pathloss: umi, channels: 3}
aps: {count: 8, layout: grid, height: 6 m}
mts:
  count: 48
  # Bursts of 10 ms. A packet is of no use after 20 ms.
  traffic: {use: on-off, rate: 300 kb/s, size: 100 B, on: 10 ms, off: 30 ms, deadline: 20 ms}
backhaul: {topology: chain, capacity: 3.5 Mb/s, delay: 200 us, buffer: 8 kB}
strategies: [pnc]

sweep:
  backhaul.policy: [drop, postpone, adapt]
  pairing: [single, similar-strength]
