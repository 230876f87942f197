# The simulated Husky, with a seventh risk factor that is written in Python. See docs/risk-factor.md.
env:
  STEPNAV_ROBOT: husky
  STEPNAV_SET: sim.world=rubble
  STEPNAV_RUNS: ../runs
  KEEP_OUT: 4,0,0.8

nodes:
  - id: sim
    module: sim.yml
  - id: keep-out
    path: ../examples/keep_out.py
    shared_memory_pool_size: 3MB
    restart_policy: on-failure
    max_restarts: 5
    inputs: { terrain: { source: stack/terrain, queue_size: 1 } }
    outputs: [factor]
  - id: stack
    module: stack.yml
    inputs:
      { scan: sim/scan, odometry: sim/odometry, request: sim/request, clock: sim/clock, factor_1: keep-out/factor }
  - id: record
    module: recorder.yml
    inputs: { scan: sim/scan, odometry: sim/odometry, truth: sim/truth, end: sim/end, factor_1: keep-out/factor }
