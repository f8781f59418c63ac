# A private 5G NR network in a factory hall: control loops that have 4 ms, beside cameras.
duration: 200 ms
warmup: 50 ms
replications: 3
area: [100 m, 80 m]

radio:
  # The deadline seldom leaves time for a second try, so the MCS is fixed and sturdy.
  nr: {bandwidth: 40 MHz, spacing: 30 kHz, tdd: DSUUU, k2: 1, mcs: 9}
  carrier: 3.75 GHz
  pathloss: {use: indoor, correlation_distance: 6 m}
  fading: TDLA30
  fidelity: fast
aps: {count: 4, layout: grid, height: 8 m, antennas: 4}
mts:
  - name: machines
    count: 32
    height: 1 m
    traffic: {use: periodic, period: 5 ms, size: 60 B, deadline: 4 ms}
    configured_grant: {period: 1 ms, size: 60 B}
  - name: cameras
    count: 8
    height: 3 m
    traffic: {use: xr-video, rate: 2 Mb/s}

scheduler: earliest-deadline
backhaul: {capacity: 10 Gb/s, mtu: 9000 B}

strategies: [split-7.2x, split-6, split-2]

sweep:
  backhaul.delay: [50 us, 200 us, 2 ms]
