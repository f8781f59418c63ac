# Nine lamp posts on one chain, with every MT at once. What can each do with the rows that pass it?
duration: 120 ms
warmup: 60 ms                # while each strategy's load settles
replications: 3
area: [180 m, 20 m]
radio:
  pathloss: umi
  channels: 1
  pilots: {use: shared, sequences: 24}
aps: {count: 9, layout: grid, height: 6 m}
mts: {count: 27, power: 10 dBm, traffic: full-buffer}
pairing: {use: user-centric, load: adaptive}
backhaul: {topology: chain, delay: 20 us, policy: adapt}
strategies:
  - {use: pnc-successive, tries: 2, label: forwarding}
  - {use: pnc-successive, tries: 2, en_route: true, label: PNC on the way}
  - {use: decode-successive, tries: 2, en_route: true, label: decoding on the way}
  - {use: sequential-mmse, bits: 3, cancel: true, coefficient_bits: 16, interleaved: true, label: radio stripe}
sweep:
  backhaul.capacity: [10 Mb/s, 30 Mb/s, 100 Mb/s]
