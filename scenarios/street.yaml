# Lamp-post APs along a street, on a wireless mesh whose links drop out now and then.
duration: 400 ms
warmup: 50 ms
replications: 2
area: [480 m, 24 m]

radio:
  pathloss: {use: umi, correlation_distance: 13 m}
  channels: 8
aps: {count: 12, layout: grid, height: 6 m}
mts:
  - name: walkers
    count: 90
    mobility: {use: random-waypoint, speed: 4 km/h}
    traffic: {use: poisson, rate: 40 kb/s, size: 117 B, deadline: 40 ms}
  - name: cars
    count: 10
    mobility: {use: straight-line, speed: 40 km/h, heading: 90}
    traffic: {use: periodic, period: 20 ms, size: 300 B, deadline: 20 ms}

backhaul:
  topology: {use: mesh, range: 85 m}
  capacity: 6 Mb/s
  delay: 200 us
  buffer: 8 kB
  detection: 5 ms

failures:
  - {link: all, mean_up: 1 s, mean_down: 50 ms}

strategies: [pnc, comp-llr]

sweep:
  backhaul.policy: [drop, postpone, adapt, switch]
