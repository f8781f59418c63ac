# A small network to start from. Any key may be left out; `pncsim list` shows the plug-ins.
seed: 1
duration: 200 ms                # includes the warm-up
warmup: 20 ms
replications: 3                 # the fewest that can show a winner; more narrow the intervals
area: [200 m, 200 m]            # where generated sites go

radio:
  carrier: 3.5 GHz
  pathloss: umi                 # or cell-free
  slot: 0.5 ms
  channels: 8
  modulation: 4qam
  pilots: 10

aps:
  count: 9                      # or, for both of these, file: sites.csv
  layout: grid                  # uniform, grid or hotspots
  height: 10 m

mts:                            # one population, or a list of them
  count: 60
  layout: uniform
  power: 23 dBm
  traffic: {use: poisson, rate: 100 kb/s, size: 100 B, deadline: 30 ms}   # or full-buffer

pairing: similar-strength

backhaul:
  topology: star                # or {use: tree, fanout: 4, trunk: 20 Mb/s}
  capacity: 4 Mb/s              # of each link, in each direction
  delay: 100 us
  buffer: 4 kB                  # or, for instance, 20 packets

strategies:
  - bmas
  - r-bmas
  - {use: comp-llr, bits: 2, label: llr-2}
  - comp-ideal

# Every combination of the listed values is run:
# sweep:
#   backhaul.capacity: [1 Mb/s, 4 Mb/s, 32 Mb/s]
