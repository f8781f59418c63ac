# The strongest PNC strategies beside their baselines and the limits of information theory.
kind: link
ebn0_db: [0, 4, 8, 12, 16]
stop: {errors: 200, slots: 40000}

strategies:
  - bmas
  - decode-forward
  - pnc
  - {use: pnc-successive, cooperative: true, label: pnc-successive (cooperative)}
  - comp-ideal

bounds:
  - joint
  - {use: cut-set, rate: 1}   # bits a symbol period, on each AP's backhaul
