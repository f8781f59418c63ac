# The paper's second result: BMAS against the table look-up of R-BMAS.
kind: link
ebn0_db: [5, 10, 15, 20, 25, 30, 35]
stop: {errors: 200, slots: 20000}

strategies:
  # 4QAM has six classes, so 50 means all of them.
  - {use: bmas, principal: 50, label: "BMAS, 50 classes"}
  - {use: r-bmas, principal: 50, label: "R-BMAS, 50 classes"}
  - {use: r-bmas, principal: 50, hybrid: true, label: "hybrid, 50 classes"}
  - {use: bmas, principal: 4, label: "BMAS, 4 classes"}
  - {use: r-bmas, principal: 4, label: "R-BMAS, 4 classes"}

sweep:
  radio.modulation: [4qam, 16qam]
