# A 5G NR link under HARQ: one MT, heard by two APs, with the receiver cut in four places.
kind: link
mts: 1
aps: {count: 2, antennas: 2}

radio:
  nr: {bandwidth: 5 MHz, spacing: 15 kHz, mcs: 16}
  fading: {use: tdl, profile: TDLC300, doppler: 100 Hz}
snr_db: {from: -2, to: 12, step: 2}   # for each resource element and antenna

strategies: [split-7.2x, split-7.3, split-6, split-2]
stop: {slots: 300}
