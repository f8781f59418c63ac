# The four levels of cooperation in Björnson and Sanguinetti, "Making cell-free massive MIMO
# competitive" (2020): each MT's rate over many deployments. The report's chart `rates` has them.
duration: 5 ms               # the rates need no traffic, so the run beside them is brief
replications: 12
area: [1 km, 1 km]
radio:
  pathloss: cell-free
  wrap_around: true
  channels: 1
  noise_figure: 17.8 dB      # which makes this channel's noise -96 dBm
  pilots: {use: shared, sequences: 10, assign: in-order}
  correlation: {spread: 15}
aps: {count: 100, layout: grid, antennas: 4}
mts: {count: 40, power: 20 dBm, traffic: full-buffer}
pairing: {use: user-centric, load: 1}
strategies: [local-mmse]
rates:
  - {use: level-1, fades: 200}
  - {use: level-2, fades: 500}
  - {use: level-3, fades: 500}
  - {use: level-4, fades: 200}
