format: 1
kind: link
name: link
seed: 1
precision: null
strategies:
- use: local-mmse
  label: null
- use: decode-compress
  label: null
  width: 3
  tries: 2
  relays: 2
  aps: auto
  capacity: null
mts: 3
aps:
  count: 2
  antennas: 1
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
  pilots: perfect
  rician_k: null
  fidelity: bits
  gains:
    file: inputs/gains.csv
ebn0_db:
- 0 dB
stop:
  errors: 200
  slots: 20
bounds: []
rates:
- use: level-4
  label: null
  fades: 50
- use: cut-set
  label: null
  fades: 50
  capacity: 4.0
