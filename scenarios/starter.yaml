# A small network to start from. Any key may be left out; `pncsim list` shows the plug-ins.
seed: 1
duration: 50 ms                 # includes the warm-up
warmup: 25 ms                   # while each strategy finds its own best load
replications: 3                 # the fewest that can show a winner; more narrow the intervals
area: [200 m, 200 m]            # where generated sites go

radio:
  carrier: 3.5 GHz
  pathloss: cell-free           # or umi, uma or indoor
  slot: 0.5 ms
  channels: 1
  modulation: 4qam
  pilots: {use: shared, sequences: 16}

aps:
  count: 6                      # or, for both of these, file: sites.csv
  layout: grid                  # uniform, grid or hotspots
  height: 10 m

mts:                            # one population, or a list of them
  count: 24
  layout: uniform
  power: 20 dBm
  traffic: {use: poisson, rate: 200 kb/s, size: 100 B, deadline: 10 ms}   # or full-buffer

pairing: user-centric           # full reuse; similar-strength keeps groups apart, as the paper does

backhaul:
  topology: star                # or {use: tree, fanout: 4, trunk: 20 Mb/s}
  capacity: 2 Mb/s              # of each link, in each direction
  delay: 100 us
  buffer: 4 kB                  # or, for instance, 20 packets
  policy: adapt                 # the CPU fits what is sent to the links; or drop

strategies:
  - bmas                                                    # the paper's PNC
  - {use: pnc-successive, tries: 2, cooperative: true}      # the best PNC
  - {use: decode-successive, tries: 2, cooperative: true}   # the same with no network coding
  - {use: local-mmse, interleaved: true}                    # small cells
  # quantised samples:
  - {use: central-mmse, cancel: true, bits: 6, aps: all, coefficient_bits: 16, interleaved: true}
# - {use: decode-compress, aps: all, coefficient_bits: 16}  # rows, and then samples

# Every combination of the listed values is run:
# sweep:
#   backhaul.capacity: [1 Mb/s, 4 Mb/s, 16 Mb/s]
