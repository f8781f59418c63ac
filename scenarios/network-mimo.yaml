# Every MT at once on a cell-free square: PNC against decoding alone and quantised samples.
duration: 100 ms
warmup: 50 ms                # while each strategy's load settles
replications: 4
area: [300 m, 300 m]
radio:
  pathloss: cell-free
  wrap_around: true
  channels: 1
  pilots: {use: shared, sequences: 24}
aps: {count: 16, layout: grid}
mts: {count: 64, power: 20 dBm, traffic: full-buffer}
pairing: {use: user-centric, load: adaptive}
backhaul: {buffer: 4 kB, policy: adapt}
strategies:
  - {use: pnc-successive, tries: 2, cooperative: true}
  - {use: decode-successive, tries: 2, cooperative: true}
  - {use: central-mmse, cancel: true, bits: 6, aps: all, coefficient_bits: 16, interleaved: true}
  - {use: decode-compress, aps: all, coefficient_bits: 16}
sweep:
  backhaul.capacity: [1 Mb/s, 3 Mb/s, 6 Mb/s, 12 Mb/s]
