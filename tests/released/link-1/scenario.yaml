format: 1
kind: link
name: link
seed: 1
precision: null
strategies:
- use: bmas
  label: null
  principal: all
  takeover: null
  metric: distance
- use: r-bmas
  label: null
  principal: all
  takeover: null
  hybrid: false
  nearest: chordal
- use: comp-llr
  label: null
  bits: 2
  clip: auto
- use: comp-ideal
  label: null
  detector: soft
mts: 2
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
ebn0_db:
- 5 dB
- 10 dB
stop:
  errors: 200
  slots: 100
bounds: []
