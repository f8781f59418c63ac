# The paper's fourth result: the outage of BMAS with estimated channels.
kind: link
ebn0_db: [0, 5, 10, 15, 20, 25]
stop: {errors: 200, slots: 50000}
strategies: [bmas]

sweep:
  radio.pilots: [1, 2, 5, 10, perfect]
