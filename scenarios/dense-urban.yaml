# IMT-2020's dense-urban uplink at 4 GHz, as near as pncsim can state it. It takes some minutes.
# reports/validation has its spectral efficiencies, and how it differs from the ITU's set-up.
duration: 250 ms
warmup: 100 ms

radio:
  nr: {bandwidth: 10 MHz, spacing: 15 kHz, mcs_table: 2, layers: 8, sounding: 10 ms}
  carrier: 4 GHz
  pathloss: uma
  wrap_around: true
  noise_figure: 5 dB
  fading: TDLC300
  correlation: {spread: 15}
  fidelity: fast
aps:
  count: 19
  layout: {use: hexagonal, spacing: 200 m}
  height: 25 m
  sectors: 3
  antennas: 16
  elements: 8
  downtilt: 12
mts:   # ten to a cell
  - {name: low walls, count: 365, indoor: {share: 100%, walls: low}, least_distance: 10 m, traffic: full-buffer}
  - {name: high walls, count: 91, indoor: {share: 100%, walls: high}, least_distance: 10 m, traffic: full-buffer}
  - {name: outdoors, count: 114, least_distance: 10 m, traffic: full-buffer}

scheduler: proportional-fair
backhaul: {capacity: 100 Gb/s, delay: 10 us}
strategies: [split-6]
