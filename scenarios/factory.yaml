# A factory hall: control loops with 4 ms to spare, with and without the mapping's round trip.
duration: 250 ms
warmup: 20 ms
replications: 2
area: [80 m, 40 m]

radio:
  pathloss: {use: indoor, correlation_distance: 6 m}
  slot: 0.25 ms
  channels: 6
aps: {count: 8, layout: grid, height: 6 m, antennas: 2}
mts:
  - name: machines
    count: 40
    height: 1 m
    power: 0 dBm
    mobility: {use: in-place, speed: 1 m/s}
    traffic: {use: periodic, period: 4 ms, size: 50 B, deadline: 4 ms}
  - name: vehicles
    count: 12
    height: 1 m
    power: 0 dBm
    mobility: {use: random-waypoint, speed: 3 m/s}
    traffic: xr-pose

scheduler: earliest-deadline
backhaul: {capacity: 10 Mb/s, delay: 400 us, discipline: earliest-deadline, policy: postpone}

strategies: [pnc, r-bmas, comp-llr]

sweep:
  radio.mapping: [reactive, proactive]
