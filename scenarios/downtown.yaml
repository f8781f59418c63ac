# Which strategy and which policy? Twelve APs on a city block share one trunk that is too narrow.
duration: 40 ms
warmup: 24 ms                # while the queues fill
replications: 4
area: [160 m, 120 m]
radio: {pathloss: umi, channels: 3}
aps: {count: 12, layout: grid, height: 6 m}
mts:
  count: 72                  # 7.2 Mb/s in all
  traffic: {use: periodic, period: 8 ms, size: 100 B, deadline: 6 ms}
backhaul:
  topology: {use: tree, fanout: 12, trunk: 8 Mb/s}
  capacity: 4 Mb/s           # from each AP to the switch
  delay: 100 us
  buffer: 4 kB

strategies:
  - bmas                     # PNC: the CPU chooses which XORs each AP decodes
  - r-bmas                   # the same from a table, with shorter reports
  - decode-forward           # APs decode, with no network coding
  - comp-llr                 # CoMP: APs send soft bits, and the CPU decodes

sweep:
  backhaul.policy: [drop, postpone, adapt]
