# Two MTs and two APs with no network around them: outage against Eb/N0.
kind: link
mts: 2
aps: 2
radio:
  modulation: 4qam              # 4qam, 16qam or 64qam
  symbols: 512
  pilots: perfect               # or how many symbols for each MT
ebn0_db: [0, 5, 10, 15, 20]
stop: {errors: 200, slots: 100000}   # each point ends at whichever comes first

strategies:
  - bmas
  - r-bmas
  - {use: comp-llr, bits: 2}
  - comp-ideal
