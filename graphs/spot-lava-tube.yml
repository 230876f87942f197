# A simulated Spot walks through a lava tube.
env:
  STEPNAV_ROBOT: spot
  STEPNAV_SET: sim.world=lava-tube
  STEPNAV_RUNS: ../runs

nodes:
  - id: sim
    module: sim.yml
  - id: stack
    module: stack.yml
    inputs: { scan: sim/scan, odometry: sim/odometry, request: sim/request, clock: sim/clock }
  - id: record
    module: recorder.yml
    inputs: { scan: sim/scan, odometry: sim/odometry, truth: sim/truth, end: sim/end }
