duration: 1 s
warmup: 0
replications: 1
area: [2000 m, 2000 m]
radio:
  nr: {bandwidth: 20 MHz, spacing: 15 kHz}
  pathloss: uma
  fidelity: fast
aps: {count: 16, layout: grid, antennas: 1, height: 25 m}
mts: {count: 160, traffic: full-buffer}
scheduler: proportional-fair
strategies: [split-2]
