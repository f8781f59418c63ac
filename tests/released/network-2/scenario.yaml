format: 1
kind: network
name: network
seed: 1
precision: null
strategies:
- use: pnc-successive
  label: null
  cooperative: false
  forward: pull
  relays: 2
  tries: 1
  width: 3
- use: central-mmse
  label: null
  bits: 3
  aps: auto
  cancel: true
  format: uniform
duration: 4 ms
warmup: 0 ns
replications: 2
area:
- 100 m
- 100 m
radio:
  modulation: 4qam
  labelling: gray
  code:
    use: convolutional
    rate: 1/2
    generators:
    - 133
    - 171
  layout: levels
  symbols: 512
  pilots:
    use: shared
    sequences: 10
    assign: least-contaminated
  rician_k: null
  fidelity: bits
  carrier: 3.5 GHz
  pathloss:
    use: umi
    shadowing: true
    correlation_distance: null
  gains: null
  wrap_around: false
  gain_interval: 20 ms
  mapping: reactive
  slot: 500 us
  channels: 1
  noise_figure: 7 dB
  retries: 3
  reuse_sinr: auto
  highest_modulation: 64qam
  target_block_error_rate: 0.1
aps:
  file: null
  columns: null
  crop: null
  count: 3
  layout:
    use: uniform
  antennas: 1
  height: 10 m
  hold: auto
  decoders: 1
  decoding_time: 5 us
mts:
  file: null
  columns: null
  crop: null
  count: 4
  layout:
    use: uniform
  name: null
  height: 1.5 m
  power: 23 dBm
  power_control: null
  mobility: null
  traffic:
    use: poisson
    deadline: null
    size: 100 B
    rate: 400 kb/s
  queue: auto
pairing:
  use: user-centric
  window: 6 dB
  load: adaptive
scheduler:
  use: round-robin
backhaul:
  topology:
    use: tree
    fanout: 2
    trunk: auto
  routing: least-delay
  capacity: 10 Mb/s
  traces: []
  delay: 100 us
  buffer: 16 kB
  discipline: priority
  policy:
    use: drop
  detection: 10 ms
  header: 0 B
  mtu: 1.5 kB
cpu:
  also_at:
  - all
  report_wait: auto
  payload_wait: auto
  candidate_time: 1 us
  decoders: 1
  decoding_time: 0 ns
failures: []
