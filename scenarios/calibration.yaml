# The large-scale calibration of TR 38.901, clause 7.8.1, for UMi. See `best_gain_db` in the table `mts`.
# For UMa the sites are 500 m apart and 25 m high, and the least distance is 35 m.
duration: 5 ms
radio: {nr: {}, carrier: 6 GHz, pathloss: umi, wrap_around: true}
aps:
  count: 19
  layout: {use: hexagonal, spacing: 200 m}
  height: 10 m
  sectors: 3
  elements: 10
  downtilt: 12
mts:
  count: 2000
  indoor: {share: 80%, walls: mixed}
  least_distance: 10 m
  traffic: none
strategies: [split-6]
