# The paper's third result: how often estimated channels lead BMAS to another mapping.
kind: link
ebn0_db: [0, 5, 10, 15, 20, 25, 30]
stop: {errors: 10000, slots: 10000}   # every slot, however many are in outage
strategies: [bmas]
objective: mismapping

sweep:
  radio.pilots: [1, 2, 5, 10]
