# Eight lamp posts relay over one wireless chain, and neighbouring hops take turns.
duration: 120 ms
warmup: 30 ms
replications: 3
area: [240 m, 20 m]
radio: {pathloss: umi, channels: 3}
aps: {count: 8, layout: grid, height: 6 m}
mts:
  count: 48
  traffic: {use: poisson, rate: 80 kb/s, size: 117 B, deadline: 20 ms}
backhaul:
  topology: chain
  capacity: 6 Mb/s   # while a link has the air
  delay: 20 us
  buffer: 8 kB
  medium: {use: wireless, conflicts: node}
strategies: [pnc, comp-llr]

sweep:
  backhaul.policy: [drop, postpone, adapt, fair, feedback]
