# One stand of a stadium: spectators' apps and a few live streams, over a tree of thin links.
duration: 250 ms
warmup: 50 ms
replications: 2
area: [120 m, 50 m]

radio:
  pathloss: {use: cell-free, correlation_distance: 10 m}
  rician_k: 3 dB
  channels: 10
aps: {count: 24, layout: grid}
mts:
  - name: spectators
    count: 900
    power_control: {target: -65 dBm, alpha: 0.8}
    traffic: {use: on-off, rate: 60 kb/s, size: 117 B, on: 100 ms, off: 300 ms, deadline: 50 ms}
  - name: streams
    count: 6
    power_control: {target: -65 dBm, alpha: 0.8}
    traffic: {use: xr-video, rate: 400 kb/s}

scheduler: earliest-deadline
backhaul:
  topology: {use: tree, fanout: 6, trunk: 16 Mb/s}
  capacity: 8 Mb/s
  buffer: 8 kB
  discipline: deficit-round-robin

strategies: [pnc, decode-forward, comp-llr, comp-iq]

sweep:
  backhaul.policy: [drop, adapt]
