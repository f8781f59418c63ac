format: 1
kind: network
name: whole-channels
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
- use: decode-successive
  label: null
  cooperative: false
  forward: pull
  relays: 2
  tries: 1
  width: 3
- use: decode-compress
  label: null
  width: 3
  tries: 2
  relays: 2
  aps: auto
  capacity: null
- use: local-mmse
  label: null
- use: lsfd
  label: null
  bits: null
  aps: auto
- use: central-mmse
  label: null
  bits: null
  aps: auto
  cancel: false
  format: uniform
duration: 4 ms
warmup: 0 ns
replications: 1
area: null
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
  pilots: 10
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
  channels: 20
  noise_figure: 7 dB
  retries: 3
  reuse_sinr: auto
  highest_modulation: 64qam
  target_block_error_rate: 0.1
aps:
  file: null
  columns: null
  sheet: null
  decimal: null
  header: null
  crop: null
  count: 2
  layout:
    use: uniform
  antennas: 1
  height: 10 m
  hold: auto
  decoders: 1
  decoding_time: 0 ns
mts:
  file: null
  columns: null
  sheet: null
  decimal: null
  header: null
  crop: null
  count: 2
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
    rate: 50 kb/s
  queue: auto
pairing:
  use: user-centric
  window: 6 dB
  load: adaptive
scheduler:
  use: round-robin
backhaul:
  topology:
    use: star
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
  also_at: []
  report_wait: auto
  payload_wait: auto
  candidate_time: 1 us
  decoders: 1
  decoding_time: 0 ns
failures: []
