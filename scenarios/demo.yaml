# Every MT at once on one channel: BMAS, the best PNC, plain decoding and quantised samples.
name: demo
seed: 1
duration: 50 ms
warmup: 30 ms                # while each strategy finds its own best load
replications: 4
area: [200 m, 200 m]

radio:
  pathloss: cell-free
  wrap_around: true
  channels: 1
  pilots: {use: shared, sequences: 16}
aps: {count: 6, layout: grid}
mts: {count: 24, power: 20 dBm, traffic: full-buffer}
pairing: {use: user-centric, load: adaptive}
backhaul: {topology: star, delay: 100 us, buffer: 4 kB, policy: adapt}

strategies:
  - {use: bmas, coefficient_bits: 16}
  - {use: pnc-successive, tries: 2, cooperative: true}
  - {use: decode-successive, tries: 2, cooperative: true}
  - {use: central-mmse, cancel: true, bits: 6, aps: all, coefficient_bits: 16, interleaved: true}

sweep:
  backhaul.capacity: [3 Mb/s, 12 Mb/s]
