# The paper's first result: BMAS against ideal and quantised CoMP.
kind: link
ebn0_db: [5, 10, 15, 20, 25, 30, 35]
stop: {errors: 200, slots: 20000}

strategies:
  - {use: comp-ideal, label: ideal CoMP (soft)}
  - {use: comp-ideal, detector: hard, label: ideal CoMP (hard)}
  - {use: comp-llr, bits: 4, label: 4-bit LLRs}
  - {use: comp-llr, bits: 2, label: 2-bit LLRs}
  # 4QAM has six classes, so its last two curves are one.
  - {use: bmas, principal: 4, label: "BMAS, 4 classes"}
  - {use: bmas, principal: 12, label: "BMAS, 12 classes"}
  - {use: bmas, principal: 50, label: "BMAS, 50 classes"}

sweep:
  radio.modulation: [4qam, 16qam]
