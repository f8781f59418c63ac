format: 1
kind: network
name: nr
seed: 1
precision: null
strategies:
- use: split-8
  label: null
  aps: auto
  window: 250 us
  bits: 16
- use: split-7.2x
  label: null
  aps: auto
  window: 250 us
  bits: 9
- use: split-ulpi
  label: null
  aps: auto
  window: 250 us
  bits: 9
- use: split-7.3
  label: null
  aps: auto
  window: 250 us
  bits: 5
- use: split-6
  label: null
  aps: auto
- use: split-2
  label: null
  aps: auto
duration: 4 ms
warmup: 0 ns
replications: 1
area: null
radio:
  layout: interleaved
  pilots: dmrs
  fidelity: fast
  nr:
    bandwidth: 5 MHz
    spacing: 30 kHz
    tdd: none
    mcs: auto
    mcs_table: 1
    dmrs:
    - 2
    - 11
    transmissions: 4
    layers: 1
    grants: 8
    k2: 2
    processes: 16
    request_period: 5 ms
  fading:
    use: tdl
    profile: TDLB100
    delay_spread: auto
    doppler: auto
  carrier: 3.5 GHz
  pathloss:
    use: umi
    shadowing: true
    correlation_distance: null
  gains: null
  wrap_around: false
  gain_interval: 20 ms
  noise_figure: 7 dB
  retries: 3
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
  sectors: 1
  azimuth: 0.0
  downtilt: 10.0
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
  power_control:
    target: -80 dBm
    alpha: 0.8
  mobility: null
  traffic:
    use: poisson
    deadline: null
    size: 100 B
    rate: 50 kb/s
  configured_grant: null
  queue: auto
scheduler:
  use: round-robin
backhaul:
  topology:
    use: star
  routing: least-delay
  capacity: 10 Gb/s
  traces: []
  delay: 100 us
  buffer: 1 MB
  discipline: priority
  policy:
    use: drop
  detection: 10 ms
  header: 58 B
  mtu: 1.5 kB
cpu:
  also_at: []
  report_wait: auto
  payload_wait: auto
  decoders: 1
  decoding_time: 0 ns
failures: []
