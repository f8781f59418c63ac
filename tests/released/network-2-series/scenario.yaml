format: 1
kind: network
name: series
seed: 1
precision: null
strategies:
- use: pnc
  label: null
  metric: reliability
  rows: free
  cap: null
  threshold: null
duration: 4 ms
warmup: 0 ns
replications: 1
area:
- 200 m
- 200 m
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
  count: 2
  layout:
    use: grid
  antennas: 1
  height: 10 m
  hold: auto
  decoders: 1
  decoding_time: 0 ns
mts:
  file: null
  columns: null
  crop: null
  count: 3
  layout:
    use: uniform
  name: null
  height: 1.5 m
  power: 23 dBm
  power_control: null
  mobility: null
  traffic:
    use: full-buffer
    deadline: null
  queue: auto
pairing:
  use: similar-strength
  window: 6 dB
scheduler:
  use: round-robin
backhaul:
  topology:
    use: star
  routing: least-delay
  capacity: 4 Mb/s
  traces: []
  delay: 100 us
  buffer: 4 kB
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
failures:
- link:
  - ap1
  - cpu
  ap: null
  at: 2 ms
  until: null
  mean_up: null
  mean_down: null
